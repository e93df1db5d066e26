"""Announced readings, as the stream and delivery read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import and_, bindparam, select, update

from fetalbeat.store.database import Database
from fetalbeat.store.schema import devices, messages


class Message(NamedTuple):
    """A reading as it was announced."""

    number: int
    idempotency_key: str
    body: str


@dataclass(frozen=True, slots=True)
class Batch:
    """The head of one device's outbox."""

    messages: list[Message]
    through: int
    """The last number that it covers; a deleted recording leaves holes in the numbers."""


_AFTER = (
    select(*messages.c[Message._fields])
    .where(messages.c.device == bindparam("device"), messages.c.number > bindparam("after"))
    .order_by(messages.c.number)
    .limit(bindparam("count"))
)
# The outer join keeps SQLite from scanning `messages`.
_NEWEST = (
    select(devices.c.id, *messages.c[Message._fields])
    .outerjoin_from(
        devices,
        messages,
        and_(
            messages.c.device == devices.c.id,
            messages.c.number > devices.c.announced - bindparam("count"),
        ),
    )
    .where(devices.c.id.in_(bindparam("ids")))
)
_WAITING = select(devices.c.id).where(
    devices.c.announced > devices.c.posted, devices.c.shard.in_(bindparam("shards"))
)
_HEADS = (
    select(*devices.c["id", "announced", "posted"], *messages.c[Message._fields])
    .outerjoin_from(
        devices,
        messages,
        and_(
            messages.c.device == devices.c.id,
            messages.c.number > devices.c.posted,
            messages.c.number <= devices.c.posted + bindparam("count"),
        ),
    )
    .where(devices.c.id.in_(bindparam("ids")))
)
_MARK = (
    update(devices)
    .where(devices.c.id == bindparam("which"), devices.c.posted < bindparam("number"))
    .values(posted=bindparam("number"))
)


def messages_after(database: Database, device: str, after: int, count: int) -> list[Message]:
    """Return a device's next messages, of those still kept."""
    with database.reading() as connection:
        rows = connection.execute(_AFTER, {"device": device, "after": after, "count": count})
        return [Message(*row) for row in rows.all()]


def newest_messages(database: Database, ids: Sequence[str], count: int) -> dict[str, list[Message]]:
    """Return each device's last `count` messages, in one query."""
    with database.reading() as connection:
        rows = connection.execute(_NEWEST, {"ids": ids, "count": count}).all()
    found: dict[str, list[Message]] = {}
    for device, *message in sorted(row for row in rows if row.number is not None):
        found.setdefault(device, []).append(Message(*message))
    return found


def waiting_devices(database: Database, shards: Sequence[int]) -> list[str]:
    """Return the devices whose outbox is not empty."""
    with database.reading() as connection:
        return list(connection.scalars(_WAITING, {"shards": shards}).all())


def heads(database: Database, ids: Sequence[str], count: int) -> dict[str, Batch]:
    """Return up to `count` messages from the head of each device's outbox, in one query."""
    with database.reading() as connection:
        rows = connection.execute(_HEADS, {"ids": ids, "count": count}).all()
    batches: dict[str, Batch] = {}
    for device, announced, posted, *message in sorted(rows):
        batch = batches.setdefault(device, Batch([], min(announced, posted + count)))
        if message[0] is not None:
            batch.messages.append(Message(*message))
    return batches


def mark_posted(database: Database, numbers: Mapping[str, int]) -> None:
    """Take each device's messages up to the given number out of its outbox."""
    with database.writing() as connection:
        connection.execute(
            _MARK, [{"which": id_, "number": numbers[id_]} for id_ in sorted(numbers)]
        )
