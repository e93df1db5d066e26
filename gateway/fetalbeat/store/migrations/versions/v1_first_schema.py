"""Create the tables."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_Id = sa.String(100).with_variant(sa.String(100, collation="C"), "postgresql")


def _second_of_a_recording() -> list[sa.Column[int]]:
    owner = sa.ForeignKey("recordings.key", ondelete="CASCADE")
    return [
        sa.Column("recording_key", sa.Integer, owner, primary_key=True),
        sa.Column("sequence", sa.Integer, primary_key=True),
    ]


def upgrade() -> None:
    installation = op.create_table("installation", sa.Column("id", sa.String(32), primary_key=True))
    op.bulk_insert(installation, [{"id": secrets.token_hex(8)}])
    op.create_table(
        "devices",
        sa.Column("id", _Id, primary_key=True),
        sa.Column("shard", sa.Integer, nullable=False),
        sa.Column("recording_key", sa.Integer),
        sa.Column("status", sa.Text),
        sa.Column("status_ms", sa.BigInteger),
        sa.Column("announced", sa.BigInteger, nullable=False),
        sa.Column("posted", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "recordings",
        sa.Column("key", sa.Integer, primary_key=True),
        sa.Column("id", _Id, nullable=False, unique=True),
        sa.Column("device", _Id, sa.ForeignKey("devices.id"), nullable=False),
        sa.Column("started_ms", sa.BigInteger, nullable=False),
        sa.Column("origin_ms", sa.BigInteger, nullable=False),
        sa.Column("heard_ms", sa.BigInteger, nullable=False),
        sa.Column("frames", sa.Integer, nullable=False),
        sa.Column("last_sequence", sa.Integer, nullable=False),
        sa.Column("closed", sa.Boolean, nullable=False),
        sa.Column("active", sa.Boolean, nullable=False),
        sa.Column("next_sequence", sa.Integer),
        sa.Column("next_received_ms", sa.BigInteger),
        sa.Column("late_sequence", sa.Integer),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("cursor", sa.Integer, nullable=False),
        sa.Column("reported", sa.Integer, nullable=False),
        sa.Column("silent", sa.Boolean, nullable=False),
        sa.Column("duration_s", sa.Double, nullable=False),
        sa.Column("latest", sa.Text),
        sa.Column("latest_received_ms", sa.BigInteger),
        sqlite_autoincrement=True,
    )
    op.create_index("recordings_by_device", "recordings", ["device", "key"])
    op.create_index("recordings_by_activity", "recordings", ["active"])
    op.create_table(
        "frames",
        *_second_of_a_recording(),
        sa.Column("received_ms", sa.BigInteger, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "pending",
        *_second_of_a_recording(),
        sa.Column("received_ms", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "readings",
        *_second_of_a_recording(),
        sa.Column("time_s", sa.Double, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("fhr_bpm", sa.Double),
        sa.Column("mhr_bpm", sa.Double),
        sa.Column("quality", sa.Double, nullable=False),
        sa.Column("alerts", sa.Text, nullable=False),
        sa.Column("fetal_beats_s", sa.LargeBinary, nullable=False),
        sa.Column("maternal_beats_s", sa.LargeBinary, nullable=False),
        sa.Column("traces_bpm", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("readings_by_time", "readings", ["recording_key", "time_s"])
    op.create_table(
        "messages",
        sa.Column("device", _Id, sa.ForeignKey("devices.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("recording_key", sa.Integer, nullable=False),
        sa.Column("created_ms", sa.BigInteger, nullable=False),
        sa.Column("idempotency_key", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
