"""Which episode a recording's frames belong to. The caller holds ``Database.rearranging``."""

import secrets
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update

from fetalbeat.store.intake.hearing import EPISODE_GAP_MS, Arrival, Heard
from fetalbeat.store.schema import episodes, parts, recordings

_START_MS = parts.c.offset_ms + parts.c.from_ms


def place(connection: Connection, heard: Heard, arrival: Arrival, previous: Heard | None) -> None:
    """Begin a part with a frame yet to be counted: after `previous`, or in a new episode."""
    first = heard.last_sequence + 1 if heard.frames else 0
    from_ms, anchor = heard.reach_ms, first
    if arrival.header.elapsed_ms - from_ms >= EPISODE_GAP_MS:  # nothing was heard of that time
        from_ms, anchor = arrival.header.elapsed_ms, arrival.header.sequence
    part = {"recording_key": heard.key, "first_sequence": first, "from_ms": from_ms}
    before = previous and not previous.closed and _last_part(connection, previous)
    gap_ms = previous.gap_ms(heard, from_ms) if previous else EPISODE_GAP_MS
    if previous and before and not before.ended and gap_ms < EPISODE_GAP_MS:
        part["episode_key"] = before.episode_key
        part["offset_ms"] = before.offset_ms + previous.reach_ms + gap_ms - from_ms
        part["shift"] = before.shift + previous.last_sequence + 1 + round(gap_ms / 1000) - anchor
        inherited = select(func.coalesce(*recordings.c["latest", "inherited"]))
        reading = connection.scalar(inherited.where(recordings.c.key == previous.key))
    else:
        part["episode_key"] = _begin_episode(connection, heard.device, heard.started_ms + from_ms)
        part["offset_ms"], part["shift"], reading = -from_ms, -anchor, None
    connection.execute(insert(parts), part)
    if reading or heard.frames:
        _restart_alerts(connection, [heard.key], reading)
    heard.dismissed = False


def separate(connection: Connection, heard: Heard) -> None:
    """Move what was joined on after a recording to a new episode: it was another wearer's."""
    if (own := _last_part(connection, heard)) is None:
        return
    is_later = (parts.c.episode_key == own.episode_key) & (parts.c.recording_key > heard.key)
    query = select(parts, recordings.c.started_ms).join_from(parts, recordings).where(is_later)
    if not (later := connection.execute(query.order_by(_START_MS)).all()):
        return
    first = later[0]
    episode_key = _begin_episode(connection, heard.device, first.started_ms + first.from_ms)
    connection.execute(
        update(parts)
        .where(is_later)
        .values(
            episode_key=episode_key,
            offset_ms=parts.c.offset_ms - (first.offset_ms + first.from_ms),
            shift=parts.c.shift - (first.shift + round(first.from_ms / 1000)),
        )
    )
    _restart_alerts(connection, [part.recording_key for part in later], None)


def _last_part(connection: Connection, heard: Heard) -> Row[*tuple[Any, ...]] | None:
    query = select(parts, episodes.c.ended).join_from(parts, episodes)
    query = query.where(parts.c.recording_key == heard.key, parts.c.stop_sequence.is_(None))
    return connection.execute(query).first()


def _begin_episode(connection: Connection, device: str, started_ms: int) -> int:
    row = {"id": f"{device}-{secrets.token_hex(6)}", "device": device, "started_ms": started_ms}
    key: int = connection.execute(insert(episodes).returning(episodes.c.key), row).scalar_one()
    return key


def _restart_alerts(connection: Connection, keys: list[int], inherited: str | None) -> None:
    """A new revision makes analysis read the recordings' parts again."""
    changes = {"revision": secrets.randbits(63), "inherited": inherited}
    connection.execute(update(recordings).where(recordings.c.key.in_(keys)).values(changes))
