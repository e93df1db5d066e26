"""Episodes: reading them, and what a person does to one."""

import math
import secrets
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, delete, exists, select, update

from fetalbeat.store import upkeep
from fetalbeat.store.analysis.progress import WAITING
from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.intake.hearing import EPISODE_GAP_MS
from fetalbeat.store.queries import RECORDING_COLUMNS
from fetalbeat.store.schema import (
    devices,
    episodes,
    frames,
    messages,
    parts,
    pending,
    readings,
    recordings,
)
from fetalbeat.store.timelines import Episode, Part, Recording

_Row = Row[*tuple[Any, ...]]

_PARTS = (
    select(
        *RECORDING_COLUMNS,
        parts,
        *recordings.c["closed", "heard_ms", "reported", "last_sequence", "reach_ms", "wrong_date"],
        (devices.c.recording_key == recordings.c.key).label("current"),
    )
    .join_from(parts, recordings)
    .join(devices)
    .order_by(parts.c.offset_ms + parts.c.from_ms, parts.c.recording_key)
)


def find(database: Database, episode_id: str) -> Episode | None:
    """Look an episode up."""
    return next(iter(_read(database, episodes.c.id == episode_id, 1)), None)


def of_device(
    database: Database, device: str, *, limit: int, before: int | None = None
) -> list[Episode]:
    """List a device's episodes, newest first by arrival: a device's clock may be wrong."""
    which = episodes.c.device == device
    return _read(database, which if before is None else which & (episodes.c.key < before), limit)


def set_label(database: Database, key: int, label: str | None) -> None:
    """Give an episode a label, or take it away."""
    with database.writing() as connection:
        connection.execute(update(episodes).where(episodes.c.key == key).values(label=label))


def end(database: Database, key: int) -> None:
    """End an episode with the frames that have come. Any that follow them begin another."""
    with database.rearranging() as connection:
        if not (own := _lock_parts(connection, key)):
            return
        connection.execute(update(episodes).where(episodes.c.key == key).values(ended=True))
        if (last := own[-1]).stop_sequence is None:
            stop = {"stop_sequence": last.last_sequence + 1, "until_ms": last.reach_ms}
            connection.execute(update(parts).where(_is(last)).values(stop))
            connection.execute(
                _change(last).values(
                    dismissed=True, active=~recordings.c.closed | recordings.c.active
                )
            )


def erase(database: Database, key: int) -> None:
    """Delete an episode with its label, its frames, its results and its announced readings."""
    with database.rearranging() as connection:
        for part in _lock_parts(connection, key):
            connection.execute(delete(parts).where(_is(part)))
            if connection.scalar(select(exists().where(parts.c.recording_key == part.key))):
                _erase_stretch(connection, part)
            else:
                upkeep.remove_recording(connection, part.key)
        connection.execute(delete(episodes).where(episodes.c.key == key))
    database.forget_the_deleted()


def _read(database: Database, which: ColumnElement[bool], limit: int) -> list[Episode]:
    query = select(episodes).where(which).order_by(episodes.c.key.desc()).limit(limit)
    own = defaultdict(list)
    with database.reading() as connection:
        rows = connection.execute(query).all()
        keys = [row.key for row in rows]
        for part in connection.execute(_PARTS.where(parts.c.episode_key.in_(keys))):
            own[part.episode_key].append(part)
    return [_assemble(row, own[row.key]) for row in rows if own[row.key]]


def _assemble(row: _Row, own: Sequence[_Row]) -> Episode:
    laid, analysed, duration_s = [], True, 0.0
    starts_ms = [part.offset_ms + part.from_ms for part in own[1:]]
    for part, next_ms in zip(own, [*starts_ms, math.inf], strict=True):
        recording = Recording(*part[: len(RECORDING_COLUMNS)])
        until_ms = min(next_ms - part.offset_ms, part.until_ms or math.inf)
        start_s, offset_s = part.from_ms / 1000, part.offset_ms / 1000
        end_s = max(start_s, min(recording.duration_s, until_ms / 1000))
        laid.append(Part(recording, start_s, end_s, offset_s))
        duration_s = round(end_s + offset_s, 6) if end_s > start_s else duration_s
        analysed &= recording.finished or part.reported >= (part.stop_sequence or math.inf)
    last = own[-1]
    over = row.ended or last.closed or not last.current
    return Episode(
        *(row.key, row.id, row.device, row.started_ms, duration_s),
        label=row.label,
        parts=tuple(laid),
        wrong_date=any(part.wrong_date for part in own),
        finished=analysed and (over or now_ms() - last.heard_ms >= EPISODE_GAP_MS),
    )


def _lock_parts(connection: Connection, key: int) -> Sequence[_Row]:
    own = parts.c.episode_key == key
    keys = select(recordings.c.key).join_from(parts, recordings).where(own)
    connection.execute(keys.order_by(recordings.c.key).with_for_update(of=recordings)).all()
    return connection.execute(_PARTS.where(own)).all()


def _is(part: _Row) -> ColumnElement[bool]:
    return and_(parts.c.recording_key == part.key, parts.c.first_sequence == part.first_sequence)


def _change(part: _Row) -> Any:
    return update(recordings).where(recordings.c.key == part.key)


def _erase_stretch(connection: Connection, part: _Row) -> None:
    """Delete one episode's share of a recording that others have a share in too."""
    erased = range(part.first_sequence, part.stop_sequence or part.last_sequence + 1)
    for table in (pending, readings, frames):
        within = table.c.sequence.between(erased.start, erased.stop - 1)
        gone = connection.execute(delete(table).where(table.c.recording_key == part.key, within))
    own = (messages.c.device == part.device) & (messages.c.recording_key == part.key)
    connection.execute(
        delete(messages).where(own, messages.c.sequence.between(erased.start, erased.stop - 1))
    )
    changes = {"frames": part.frames - gone.rowcount, "revision": secrets.randbits(63), **WAITING}
    if part.reported - 1 in erased:
        changes |= {"latest": None, "inherited": None}
    if part.stop_sequence is None:
        changes |= {"dismissed": True}
    cursor = connection.scalar(select(recordings.c.cursor).where(recordings.c.key == part.key))
    connection.execute(_change(part).values(changes), {"new_cursor": cursor})
