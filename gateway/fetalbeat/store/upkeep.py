"""Deleting what is no longer wanted, and the figures that show how the store is doing."""

from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, exists, func, select, update

from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.schema import devices, episodes, messages, parts, pending, recordings

_DEVICES_A_TRANSACTION = 100  # keeps SQLite's one writer free for ingest

_FIRST_RECENT = (
    select(messages.c.number)
    .where(messages.c.device == bindparam("id"), messages.c.created_ms >= bindparam("before_ms"))
    .order_by(messages.c.number)
    .limit(1)
    .correlate(None)
    .scalar_subquery()
)
_TRIM = delete(messages).where(
    messages.c.device == bindparam("id"),
    messages.c.number < func.coalesce(_FIRST_RECENT, bindparam("posted") + 1),
    messages.c.number <= bindparam("posted"),
)


@dataclass(frozen=True, slots=True)
class Figures:
    """The state of the whole store."""

    live_recordings: int
    waiting_frames: int
    lag_s: float
    outbox_depth: int


def measure(database: Database) -> Figures:
    """Count what is live and what waits."""
    live = select(func.count(), func.min(recordings.c.next_received_ms)).where(recordings.c.active)
    with database.reading() as connection:
        count, oldest_ms = connection.execute(live).one()
        waiting = connection.scalar(select(func.count()).select_from(pending))
        depth = connection.scalar(select(func.sum(devices.c.announced - devices.c.posted)))
    lag_s = 0.0 if oldest_ms is None else max(0.0, (now_ms() - oldest_ms) / 1000)
    return Figures(count, waiting or 0, lag_s, int(depth or 0))


def delete_recording(database: Database, key: int) -> None:
    """Delete a recording with its frames, its results and its announced readings."""
    with database.rearranging() as connection:
        remove_recording(connection, key)
    database.forget_the_deleted()


def remove_recording(connection: Connection, key: int) -> None:
    """Do so within a transaction. An episode that has no other recording goes with it."""
    gone = delete(recordings).where(recordings.c.key == key).returning(recordings.c.device)
    device = connection.scalar(gone)
    empty = ~exists().where(parts.c.episode_key == episodes.c.key)
    connection.execute(delete(episodes).where(episodes.c.device == device, empty))
    connection.execute(
        delete(messages).where(messages.c.device == device, messages.c.recording_key == key)
    )
    newest = select(func.max(recordings.c.key)).where(recordings.c.device == device)
    connection.execute(
        update(devices)
        .where(devices.c.id == device, devices.c.recording_key == key)
        .values(recording_key=newest.scalar_subquery())
    )


def expire(database: Database, before_ms: int) -> int:
    """Delete the recordings, and then the devices, last heard before a time. Count the former."""
    with database.reading() as connection:
        old = select(recordings.c.key).where(recordings.c.heard_ms < before_ms)
        keys = connection.scalars(old).all()
    for key in keys:
        delete_recording(database, key)
    with database.rearranging() as connection:
        connection.execute(
            delete(devices).where(
                func.coalesce(devices.c.status_ms, 0) < before_ms,
                ~exists().where(recordings.c.device == devices.c.id),
            )
        )
    return len(keys)


def bound_outboxes(database: Database, limit: int) -> int:
    """Give up the oldest messages of each outbox that holds over `limit`. Count them."""
    over = devices.c.announced - devices.c.posted > limit
    with database.writing() as connection:
        excess = select(devices.c.announced - devices.c.posted - limit).where(over)
        locked = excess.order_by(devices.c.id).with_for_update(key_share=True)
        dropped: int = sum(connection.scalars(locked))
        connection.execute(update(devices).where(over).values(posted=devices.c.announced - limit))
    return dropped


def trim_messages(database: Database, before_ms: int) -> None:
    """Delete the messages that have left the outbox and are too old to resume a stream from."""
    holders = select(*devices.c["id", "posted"]).where(
        exists().where(messages.c.device == devices.c.id)
    )
    with database.reading() as connection:
        rows = [{**row._asdict(), "before_ms": before_ms} for row in connection.execute(holders)]
    for start in range(0, len(rows), _DEVICES_A_TRANSACTION):
        with database.writing() as connection:
            connection.execute(_TRIM, rows[start : start + _DEVICES_A_TRANSACTION])
