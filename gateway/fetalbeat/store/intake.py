"""Writing what devices send."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from fetalbeat.store.claims import shard_of
from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.schema import devices, frames, pending, recordings
from fetalbeat_wire import FLAG_LAST, Frame

_TALLIES = (
    "heard_ms",
    "frames",
    "last_sequence",
    "closed",
    "next_sequence",
    "next_received_ms",
    "late_sequence",
)
_LOCK_RECORDINGS = (
    select(
        *recordings.c["key", "id", "cursor", *_TALLIES], devices.c.recording_key.label("current")
    )
    .join_from(recordings, devices)
    .where(recordings.c.id.in_(bindparam("ids")))
    .order_by(recordings.c.key)
    .with_for_update(of=recordings, key_share=True)
)
_UPDATE_RECORDING = update(recordings).where(recordings.c.key == bindparam("which"))
_UPDATE_DEVICE = update(devices).where(devices.c.id == bindparam("which"))


@dataclass(frozen=True, slots=True)
class Arrival:
    """A frame as it came from the broker."""

    device: str
    header: Frame
    payload: bytes
    received_ms: int

    @property
    def recording_id(self) -> str:
        """Devices choose their recordings' ids, so each has its own space of them."""
        return f"{self.device}-{self.header.recording}"


def add_frames(database: Database, arrivals: Sequence[Arrival]) -> int:
    """Store frames and queue them for analysis, in one transaction. Return how many were new."""
    with database.writing() as connection:
        tallies = _lock_recordings(database, connection, arrivals)
        unique: dict[tuple[int, int], Arrival] = {}
        for arrival in arrivals:
            key = tallies[arrival.recording_id]["key"]
            unique.setdefault((key, arrival.header.sequence), arrival)
        inserted = connection.execute(
            database.insert_new(frames).returning(frames.c.recording_key, frames.c.sequence),
            [{**_queued(*place, new), "payload": new.payload} for place, new in unique.items()],
        )
        places = {(key, sequence) for key, sequence in inserted}
        fresh = {place: arrival for place, arrival in unique.items() if place in places}
        if fresh:
            connection.execute(insert(pending), [_queued(*at, new) for at, new in fresh.items()])
            _update_tallies(connection, tallies, fresh.values())
    return len(fresh)


def set_statuses(database: Database, statuses: Mapping[str, str]) -> None:
    """Keep each device's newest report on itself, given as JSON."""
    with database.writing() as connection:
        _add_devices(database, connection, statuses)
        connection.execute(
            _UPDATE_DEVICE,
            [
                {"which": device, "status": status, "status_ms": now_ms()}
                for device, status in sorted(statuses.items())
            ],
        )


def _queued(key: int, sequence: int, arrival: Arrival) -> dict[str, Any]:
    return {"recording_key": key, "sequence": sequence, "received_ms": arrival.received_ms}


def _lock_recordings(
    database: Database, connection: Connection, arrivals: Sequence[Arrival]
) -> dict[str, dict[str, Any]]:
    """Return the row of each recording concerned, making those that are new."""
    first: dict[str, Arrival] = {}
    for arrival in arrivals:
        first.setdefault(arrival.recording_id, arrival)
    rows = connection.execute(_LOCK_RECORDINGS, {"ids": list(first)}).all()
    if len(rows) < len(first):
        known = {row.id for row in rows}
        unknown = [arrival for name, arrival in first.items() if name not in known]
        _add_devices(database, connection, {arrival.device for arrival in unknown})
        connection.execute(database.insert_new(recordings), [_blank(new) for new in unknown])
        rows = connection.execute(_LOCK_RECORDINGS, {"ids": list(first)}).all()
    return {row.id: row._asdict() for row in rows}


def _add_devices(database: Database, connection: Connection, ids: Iterable[str]) -> None:
    connection.execute(
        database.insert_new(devices),
        [{"id": id_, "shard": shard_of(id_), "announced": 0, "posted": 0} for id_ in sorted(ids)],
    )


def _blank(arrival: Arrival) -> dict[str, Any]:
    header = arrival.header
    # A device with no calendar clock sends zero; its window ended about when the frame arrived.
    guess_ms = max(0, arrival.received_ms - header.elapsed_ms - header.length)
    return {
        "id": arrival.recording_id,
        "device": arrival.device,
        "started_ms": header.started_ms or guess_ms,
        "origin_ms": max(header.started_ms, guess_ms),
        **dict.fromkeys(("heard_ms", "frames", "last_sequence", "duration_s"), 0),
        **dict.fromkeys(("revision", "cursor", "reported"), 0),
        **dict.fromkeys(("closed", "active", "silent"), False),
    }


def _update_tallies(
    connection: Connection, tallies: dict[str, dict[str, Any]], fresh: Iterable[Arrival]
) -> None:
    changed: dict[int, dict[str, Any]] = {}
    last_heard: dict[str, dict[str, Any]] = {}
    for arrival in fresh:
        tally = tallies[arrival.recording_id]
        _count(tally, arrival)
        changed[tally["key"]] = last_heard[arrival.device] = tally
    connection.execute(
        _UPDATE_RECORDING,
        [
            {"which": key, "active": True, **{name: tally[name] for name in _TALLIES}}
            for key, tally in changed.items()
        ],
    )
    moved = [
        {"which": device, "recording_key": tally["key"]}
        for device, tally in sorted(last_heard.items())
        if tally["current"] != tally["key"]
    ]
    if moved:
        connection.execute(_UPDATE_DEVICE, moved)


def _count(tally: dict[str, Any], arrival: Arrival) -> None:
    sequence = arrival.header.sequence
    tally["frames"] += 1
    tally["heard_ms"] = max(tally["heard_ms"], arrival.received_ms)
    tally["last_sequence"] = max(tally["last_sequence"], sequence)
    tally["closed"] |= bool(arrival.header.flags & FLAG_LAST)
    if sequence < tally["cursor"]:
        if tally["late_sequence"] is None or sequence < tally["late_sequence"]:
            tally["late_sequence"] = sequence
    elif tally["next_sequence"] is None or sequence < tally["next_sequence"]:
        tally["next_sequence"], tally["next_received_ms"] = sequence, arrival.received_ms
