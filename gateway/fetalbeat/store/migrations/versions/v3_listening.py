"""Keep when ingest was listening."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    for name in ("listening_since_ms", "listening_until_ms"):
        op.add_column("installation", sa.Column(name, sa.BigInteger))
