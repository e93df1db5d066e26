"""One batch of frames or of statuses, in one transaction."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from operator import attrgetter

from sqlalchemy import Connection, bindparam, insert, select, union, update

from fetalbeat.store.analysis.claims import shard_of
from fetalbeat.store.bulk import run_many
from fetalbeat.store.database import Database, now_ms
from fetalbeat.store.intake import placing, retracting
from fetalbeat.store.intake.hearing import LIVE_LEAP_S, Arrival, Heard, doubt_first, first_heard
from fetalbeat.store.schema import devices, frames, pending, recordings

_GIVEN_WAY_MS = 5000  # after so long a silence, the newer of two recordings is not advancing
_TURNS = 3  # that two recordings take before they are surely two devices'; one less, if live

_FIELDS = [column.name for column in fields(Heard)]
_TALLIES = _FIELDS[_FIELDS.index("origin_ms") :]
_tallies_of = attrgetter(*_TALLIES)
_HEARD = select(*recordings.c[*_FIELDS], devices.c.recording_key).join_from(recordings, devices)
_NAMED = recordings.c.id.in_(bindparam("ids"))
_CURRENT = select(devices.c.recording_key).where(devices.c.id.in_(bindparam("devices")))
_LOCK_NAMED, _LOCK_NAMED_AND_CURRENT = (
    _HEARD.where(which).order_by(recordings.c.key).with_for_update(of=recordings, key_share=True)
    for which in (
        _NAMED,
        recordings.c.key.in_(
            union(select(recordings.c.key).where(_NAMED).correlate(None), _CURRENT.correlate(None))
        ),
    )
)
_STORED = select(frames.c.sequence).where(
    frames.c.recording_key == bindparam("key"), frames.c.sequence.in_(bindparam("sequences"))
)
_ADD_FRAME = insert(frames)
_QUEUE = insert(pending)
_ADD_RECORDING = insert(recordings).returning(*recordings.c[*_FIELDS])
_UPDATE_RECORDING = update(recordings).where(recordings.c.key == bindparam("which"))
_UPDATE_DEVICE = update(devices).where(devices.c.id == bindparam("which"))


@dataclass(slots=True)
class Receipt:
    """What became of a batch. Frames that are neither stored nor refused were there already."""

    stored: int = 0
    refused: list[tuple[str, str]] = field(default_factory=list)
    """The device and the cause."""
    retracted: list[tuple[str, str]] = field(default_factory=list)
    """Likewise, of frames that had been stored."""
    far_behind: dict[int, Arrival] = field(default_factory=dict)
    """By a recording's key, the last frame to come far behind its furthest."""
    wrong_dates: list[Heard] = field(default_factory=list)
    shared_ids: list[tuple[Heard, Heard]] = field(default_factory=list)
    """Two recordings of one device, just found to be advancing together."""


def add_frames(database: Database, arrivals: Sequence[Arrival]) -> Receipt:
    """Store frames and queue them for analysis."""
    receipt = _add(database, arrivals)
    for key, arrival in receipt.far_behind.items():
        with database.reading() as connection:
            if not retracting.belied_by(connection, key, arrival):
                continue
        with database.rearranging() as connection:
            named = {"ids": [arrival.recording_id], "devices": [arrival.device]}
            connection.execute(_LOCK_NAMED_AND_CURRENT, named).all()
            if belied := retracting.belied_by(connection, key, arrival):
                anew = retracting.take_back(database, connection, key, arrival)
                rows = connection.execute(_LOCK_NAMED_AND_CURRENT, named).all()
                _Batch(database, connection, rows).take(anew)
        cause = f"the recording has gone on from frame {arrival.header.sequence}"
        receipt.retracted += [(arrival.device, f"frame {n} is false: {cause}") for n in belied]
    return receipt


def _add(database: Database, arrivals: Sequence[Arrival]) -> Receipt:
    names = {"ids": list({arrival.recording_id for arrival in arrivals})}
    with database.writing() as connection:
        batch = _Batch(database, connection, connection.execute(_LOCK_NAMED, names).all())
        if batch.is_routine(len(names["ids"])):
            return batch.take(arrivals)
    names["devices"] = list({arrival.device for arrival in arrivals})
    with database.rearranging() as connection:
        rows = connection.execute(_LOCK_NAMED_AND_CURRENT, names).all()
        return _Batch(database, connection, rows).take(arrivals)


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


class _Batch:
    """Takes frames in the order of their arrival, with their recordings' rows locked."""

    def __init__(
        self, database: Database, connection: Connection, rows: Iterable[Sequence[object]]
    ) -> None:
        self._database = database
        self._connection = connection
        self._receipt = Receipt()
        self._known: dict[str, Heard] = {}
        self._current: dict[str, Heard] = {}
        self._changed: dict[int, Heard] = {}
        self._moved: set[str] = set()
        for *values, current_key in rows:
            heard = Heard(*values)  # type: ignore[arg-type]
            self._known[heard.id] = heard
            if heard.key == current_key:
                self._current[heard.device] = heard

    def is_routine(self, count: int) -> bool:
        """Say whether all `count` recordings simply go on, so that no episode can change."""
        return len(self._current) == count and not any(h.dismissed for h in self._known.values())

    def take(self, arrivals: Sequence[Arrival]) -> Receipt:
        seen, fresh = self._stored_already(arrivals), []
        for arrival in arrivals:
            name, sequence = arrival.recording_id, arrival.header.sequence
            if (name, sequence) not in seen and (heard := self._take(arrival)):
                seen.add((name, sequence))
                fresh.append((heard.key, arrival))
        self._write(fresh)
        self._receipt.stored = len(fresh)
        return self._receipt

    def _stored_already(self, arrivals: Sequence[Arrival]) -> set[tuple[str, int]]:
        behind: dict[str, list[int]] = {}
        for arrival in arrivals:
            heard = self._known.get(arrival.recording_id)
            if heard and arrival.header.sequence <= heard.last_sequence:
                behind.setdefault(heard.id, []).append(arrival.header.sequence)
        return {
            (name, sequence)
            for name, sequences in behind.items()
            for sequence in self._connection.scalars(
                _STORED, {"key": self._known[name].key, "sequences": sequences}
            )
        }

    def _take(self, arrival: Arrival) -> Heard | None:
        heard, current = self._known.get(arrival.recording_id), self._current.get(arrival.device)
        if heard:
            self._changed[heard.key] = heard
        if cause := heard.doubt(arrival) if heard else doubt_first(arrival):
            self._receipt.refused.append((arrival.device, cause))
            return None
        flagged = heard is not None and heard.wrong_date
        advances = heard is None or arrival.header.sequence > heard.last_sequence
        if heard is None:
            heard = self._begin(arrival, current)
        elif heard.dismissed and advances:
            placing.place(self._connection, heard, arrival, None)
        heard.count(arrival)
        if heard.last_sequence - arrival.header.sequence > LIVE_LEAP_S:
            self._receipt.far_behind[heard.key] = arrival
        if heard.wrong_date and not flagged:
            self._receipt.wrong_dates.append(heard)
        if heard is not current and advances:
            self._choose_current(heard, current)
        return heard

    def _begin(self, arrival: Arrival, previous: Heard | None) -> Heard:
        if previous is None:
            _add_devices(self._database, self._connection, [arrival.device])
        heard = Heard(
            *self._connection.execute(_ADD_RECORDING, first_heard(arrival, previous)).one()
        )
        placing.place(self._connection, heard, arrival, previous)
        self._known[heard.id] = self._changed[heard.key] = heard
        return heard

    def _choose_current(self, heard: Heard, current: Heard | None) -> None:
        """The newest recording stands for its device, until it stops and an older one goes on."""
        if current and current.key > heard.key:
            if heard.came_before(current):
                return
            if not current.closed and heard.heard_ms - current.heard_ms <= _GIVEN_WAY_MS:
                heard.turns += heard.rival_frames != current.frames
                heard.rival_frames = current.frames
                if heard.turns >= _TURNS - heard.is_live:
                    self._contest(heard, current)
                return
            heard.turns = 0
            placing.separate(self._connection, heard)
        self._current[heard.device] = heard
        self._moved.add(heard.device)

    def _contest(self, older: Heard, newer: Heard) -> None:
        if newer.heard_ms - min(older.contested_ms, newer.contested_ms) > 2 * _GIVEN_WAY_MS:
            self._receipt.shared_ids.append((older, newer))
            placing.separate(self._connection, older)
        older.contested_ms = newer.contested_ms = newer.heard_ms
        self._changed[newer.key] = newer

    def _write(self, fresh: Sequence[tuple[int, Arrival]]) -> None:
        rows = [
            {"recording_key": key, "sequence": new.header.sequence, "received_ms": new.received_ms}
            for key, new in fresh
        ]
        whole = [{**row, "payload": new.payload} for row, (_, new) in zip(rows, fresh, strict=True)]
        tallies = [
            dict(zip(_TALLIES, _tallies_of(heard), strict=True), which=key, active=True)
            for key, heard in self._changed.items()
        ]
        moves = [{"which": d, "recording_key": self._current[d].key} for d in sorted(self._moved)]
        run_many(self._connection, _ADD_FRAME, whole)
        run_many(self._connection, _QUEUE, rows)
        run_many(self._connection, _UPDATE_RECORDING, tallies)
        run_many(self._connection, _UPDATE_DEVICE, moves)


def _add_devices(database: Database, connection: Connection, ids: Iterable[str]) -> None:
    connection.execute(
        database.insert_new(devices),
        [{"id": id_, "shard": shard_of(id_), "announced": 0, "posted": 0} for id_ in sorted(ids)],
    )
