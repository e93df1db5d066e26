"""What analysis writes: results, announcements and the cursor, all in one transaction."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import (
    BigInteger,
    Boolean,
    Connection,
    Integer,
    ScalarSelect,
    Text,
    bindparam,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    update,
)

from fetalbeat.store.analysis.backlog import Due
from fetalbeat.store.bulk import run_many
from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.schema import devices, messages, pending, readings, recordings
from fetalbeat.store.seconds import Second, to_row


class Announcement(NamedTuple):
    """A reading for the stream and the outbox."""

    sequence: int
    """Of its frame; or, for news of a silence, of the frame before."""
    idempotency_key: str
    body: str


@dataclass(slots=True, kw_only=True)
class Step:
    """One piece of work on one recording."""

    due: Due
    cursor: int
    seconds: Sequence[Second] = ()
    handled: Sequence[int] = ()
    """The frames that no longer wait."""
    silent: bool = False
    unheard: bool = False
    """It is quiet because the gateway is not receiving."""
    settled: bool = False
    """Nothing remains to be done unless more frames come."""
    announcements: Sequence[Announcement] = ()
    revision: int = field(default_factory=lambda: secrets.randbits(63))

    @property
    def news(self) -> list[Second]:
        """The seconds to announce. Those forced out of a quiet recording may yet change."""
        if self.settled and not self.due.closed:
            return []
        return [second for second in self.seconds if second.sequence >= self.due.reported]


def _first_waiting(column: str, *, late: bool) -> ScalarSelect[Any]:
    cursor = bindparam("new_cursor", type_=Integer)
    return (
        select(pending.c[column])
        .where(pending.c.recording_key == recordings.c.key)
        .where(pending.c.sequence < cursor if late else pending.c.sequence >= cursor)
        .order_by(pending.c.sequence)
        .limit(1)
        .scalar_subquery()
    )


WAITING = {
    "next_sequence": _first_waiting("sequence", late=False),
    "next_received_ms": _first_waiting("received_ms", late=False),
    "late_sequence": _first_waiting("sequence", late=True),
}
"""A recording's summary of `pending`, given the parameter `new_cursor`."""

_LOCK_RECORDINGS = (
    select(*recordings.c["key", "revision"])
    .where(recordings.c.key.in_(bindparam("keys")))
    .order_by(recordings.c.key)
    .with_for_update(key_share=True)
)
_LOCK_DEVICES = (
    select(*devices.c["id", "announced"])
    .where(devices.c.id.in_(bindparam("ids")))
    .order_by(devices.c.id)
    .with_for_update(key_share=True)
)
_UNQUEUE = delete(pending).where(
    pending.c.recording_key == bindparam("key"), pending.c.sequence == bindparam("handled")
)
_ADVANCE = (
    update(recordings)
    .where(recordings.c.key == bindparam("which"))
    .values(
        cursor=bindparam("new_cursor"),
        **WAITING,
        active=or_(
            bindparam("unsettled", type_=Boolean),
            exists().where(pending.c.recording_key == recordings.c.key),
        ),
        latest=func.coalesce(bindparam("body", type_=Text), recordings.c.latest),
        latest_received_ms=func.coalesce(
            bindparam("body_received_ms", type_=BigInteger), recordings.c.latest_received_ms
        ),
    )
)
_ADD_MESSAGE = insert(messages)
_RENUMBER = update(devices).where(devices.c.id == bindparam("which"))


def commit(database: Database, steps: Sequence[Step], *, posting: bool) -> list[Step]:
    """Store steps, at most one for each recording, and return those that were taken.

    A step is dropped if its recording has been deleted or has had another step committed since it
    was read. So two workers never both count, and a commit of unknown outcome can be repeated.
    Unless `posting`, the announcements bypass the outbox.
    """
    with database.writing() as connection:
        locked = connection.execute(_LOCK_RECORDINGS, {"keys": [step.due.key for step in steps]})
        current = {(key, revision) for key, revision in locked.all()}
        steps = [step for step in steps if (step.due.key, step.due.revision) in current]
        rows = [to_row(step.due.key, second) for step in steps for second in step.seconds]
        run_many(connection, _replace_readings(database), rows)
        handled = [{"key": step.due.key, "handled": n} for step in steps for n in step.handled]
        run_many(connection, _UNQUEUE, handled)
        run_many(connection, _ADVANCE, [_advanced(step) for step in steps])
        if announcing := [step for step in steps if step.announcements]:
            _announce(connection, announcing, posting=posting)
    return steps


@lru_cache(4)
def _replace_readings(database: Database) -> Any:
    statement = database.insert(readings)
    results = {c.name: statement.excluded[c.name] for c in readings.c if not c.primary_key}
    return statement.on_conflict_do_update(index_elements=readings.primary_key, set_=results)


def _advanced(step: Step) -> dict[str, Any]:
    news = step.news
    return {
        "which": step.due.key,
        "revision": step.revision,
        "new_cursor": step.cursor,
        "reported": news[-1].sequence + 1 if news else step.due.reported,
        "silent": step.silent,
        "unsettled": not step.settled,
        "duration_s": max([step.due.duration_s, *(second.end_s for second in step.seconds)]),
        "body": step.announcements[-1].body if news else None,
        "body_received_ms": news[-1].received_ms if news else None,
    }


def _announce(connection: Connection, steps: Sequence[Step], *, posting: bool) -> None:
    locked = connection.execute(_LOCK_DEVICES, {"ids": [step.due.device for step in steps]})
    numbers: dict[str, int] = {row.id: row.announced for row in locked.all()}
    created_ms = now_ms()
    rows = []
    for step in steps:
        device = step.due.device
        shared = {"device": device, "recording_key": step.due.key, "created_ms": created_ms}
        for announcement in step.announcements:
            numbers[device] += 1
            rows.append({**shared, "number": numbers[device], **announcement._asdict()})
    run_many(connection, _ADD_MESSAGE, rows)
    columns = ("announced",) if posting else ("announced", "posted")
    run_many(
        connection,
        _RENUMBER,
        [{"which": id_, **dict.fromkeys(columns, n)} for id_, n in numbers.items()],
    )
