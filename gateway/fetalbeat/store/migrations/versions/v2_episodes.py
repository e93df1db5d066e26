"""Join recordings into episodes, and keep each lead's state and when ingest was listening."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_Id = sa.String(100).with_variant(sa.String(100, collation="C"), "postgresql")
_GAP_MS = 600_000
_OVERLAP_MS = 2000

_FIRST_FRAME = "FROM frames WHERE recording_key = recordings.key ORDER BY sequence LIMIT 1"
_RECORDINGS = sa.text(
    "SELECT key, device, started_ms, heard_ms, reach_ms, last_sequence, closed, "
    f"(SELECT sequence {_FIRST_FRAME}) AS first_sequence, "
    f"(SELECT received_ms {_FIRST_FRAME}) AS first_heard_ms "
    "FROM recordings ORDER BY device, key"
)


def upgrade() -> None:
    for name in ("promptest_ms", "reach_ms", "contested_ms"):
        _add("recordings", name, sa.BigInteger, "0")
    for name in ("on_time", "doubted", "turns", "rival_frames"):
        _add("recordings", name, sa.Integer, "0")
    for name in ("wrong_date", "dismissed"):
        _add("recordings", name, sa.Boolean, sa.false())
    _add("recordings", "dated", sa.Boolean, sa.true())
    op.add_column("recordings", sa.Column("inherited", sa.Text))
    for name in ("listening_since_ms", "listening_until_ms"):
        op.add_column("installation", sa.Column(name, sa.BigInteger))
    _add("readings", "leads", sa.Text, "")
    _add("messages", "sequence", sa.Integer, "0")
    # Analysis has measured a recording as far as its cursor, and later frames are 1 s each.
    op.execute(
        "UPDATE recordings SET reach_ms = round(1000 * duration_s) "
        "+ CASE WHEN active THEN 1000.0 * (last_sequence + 1 - reported) ELSE 0 END"
    )
    op.execute("UPDATE recordings SET promptest_ms = heard_ms - reach_ms")
    # Version 1 let a date that was ahead stand for the time of the start.
    op.execute(
        "UPDATE recordings SET origin_ms = "
        f"(SELECT received_ms - 1000.0 * (sequence + 1) {_FIRST_FRAME}) "
        "WHERE origin_ms = started_ms AND frames > 0"
    )
    episodes = op.create_table(
        "episodes",
        sa.Column("key", sa.Integer, primary_key=True),
        sa.Column("id", _Id, nullable=False, unique=True),
        sa.Column("device", _Id, sa.ForeignKey("devices.id"), nullable=False),
        sa.Column("started_ms", sa.BigInteger, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("ended", sa.Boolean, nullable=False, server_default=sa.false()),
        sqlite_autoincrement=True,
    )
    op.create_index("episodes_by_device", "episodes", ["device", "key"])
    owner = sa.ForeignKey("recordings.key", ondelete="CASCADE")
    parts = op.create_table(
        "parts",
        sa.Column("recording_key", sa.Integer, owner, primary_key=True),
        sa.Column("first_sequence", sa.Integer, primary_key=True),
        sa.Column("episode_key", sa.Integer, sa.ForeignKey("episodes.key"), nullable=False),
        sa.Column("stop_sequence", sa.Integer),
        sa.Column("from_ms", sa.BigInteger, nullable=False),
        sa.Column("until_ms", sa.BigInteger),
        sa.Column("offset_ms", sa.BigInteger, nullable=False),
        sa.Column("shift", sa.BigInteger, nullable=False),
    )
    op.create_index("parts_by_episode", "parts", ["episode_key"])
    _join_recordings(episodes, parts)


def _add(table: str, name: str, kind: Any, default: Any) -> None:
    op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))


def _join_recordings(episodes: sa.Table, parts: sa.Table) -> None:
    connection = op.get_bind()
    before: Any = None
    part: dict[str, int] = {}
    for row in connection.execute(_RECORDINGS).all():
        skipped = row.first_sequence or 0
        skipped = skipped if 1000 * skipped >= _GAP_MS else 0
        from_ms = 1000 * skipped
        gap_ms = _gap_ms(before, row, from_ms)
        if gap_ms < _GAP_MS:
            part["offset_ms"] += before.reach_ms + gap_ms - from_ms
            part["shift"] += before.last_sequence + 1 + round(gap_ms / 1000) - skipped
        else:
            episode = {
                "id": f"{row.device}-{secrets.token_hex(6)}",
                "device": row.device,
                "started_ms": row.started_ms + from_ms,
            }
            key = connection.execute(episodes.insert().returning(episodes.c.key), episode)
            part = {"episode_key": key.scalar_one(), "offset_ms": -from_ms, "shift": -skipped}
        own = {"recording_key": row.key, "first_sequence": 0, "from_ms": from_ms}
        connection.execute(parts.insert(), {**part, **own})
        before = row


def _gap_ms(before: Any, row: Any, from_ms: int) -> int:
    if before is None or before.device != row.device or before.closed:
        return _GAP_MS
    by_dates: int = row.started_ms + from_ms - before.started_ms - before.reach_ms
    by_arrival: int = (row.first_heard_ms or row.heard_ms) - 1000 - before.heard_ms
    if by_dates >= -_OVERLAP_MS:
        return max(0, by_dates)
    overlap = by_arrival < -1000  # two devices had one id
    return _GAP_MS if overlap else max(0, by_arrival)
