"""What the API reads. Times are seconds from a recording's first sample; `end_s` is left out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Row, Select, bindparam, func, select

from fetalbeat.results import TRACE_PERIOD_S, Floats, Reading
from fetalbeat.store import seconds
from fetalbeat.store.database import Database
from fetalbeat.store.schema import devices, frames, readings, recordings
from fetalbeat.trace.alerts import Alert
from fetalbeat_wire import Frame, FrameError, decode_frame

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REACH_S = 2.0  # a row that begins this much earlier cannot reach into a span


def to_datetime(unix_ms: float) -> datetime:
    """Return a stored time in UTC, to the millisecond."""
    return _EPOCH + timedelta(milliseconds=round(unix_ms))


@dataclass(frozen=True, slots=True)
class Recording:
    """One device's signal from one boot."""

    key: int
    id: str
    device: str
    started_ms: int
    duration_s: float
    """As far as it has been analysed."""
    frames: int
    missing_frames: int
    finished: bool

    @property
    def started(self) -> datetime:
        """The time of the first sample."""
        return to_datetime(self.started_ms)


@dataclass(frozen=True, slots=True)
class Device:
    """A device, and the state of the recording last heard from, if any (see ``schema``)."""

    id: str
    status: str | None
    status_ms: int | None
    announced: int
    recording: str | None
    started_ms: int | None
    heard_ms: int | None
    closed: bool | None
    backlog_frames: int | None
    next_received_ms: int | None
    latest: str | None
    latest_received_ms: int | None


_DEVICES = select(
    *devices.c["id", "status", "status_ms", "announced"],
    *recordings.c["id", "started_ms", "heard_ms", "closed"],
    recordings.c.last_sequence + 1 - recordings.c.next_sequence,
    *recordings.c["next_received_ms", "latest", "latest_received_ms"],
).outerjoin_from(devices, recordings, recordings.c.key == devices.c.recording_key)
_DEVICE = _DEVICES.where(devices.c.id == bindparam("id"))

_RECORDINGS = select(
    *recordings.c["key", "id", "device", "started_ms", "duration_s", "frames"],
    recordings.c.last_sequence + 1 - recordings.c.frames,
    ~recordings.c.active,
)


class Store:
    """Devices, recordings and their results."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def device(self, device: str) -> Device | None:
        """Look a device up; the work does not grow with its recording."""
        rows = self._all(_DEVICE, id=device)
        return Device(*rows[0]) if rows else None

    def devices(
        self, *, limit: int, after: str = "", among: Sequence[str] | None = None
    ) -> list[Device]:
        """List devices by id: all, or those of the given ones that there are."""
        query = _DEVICES.where(devices.c.id > after).order_by(devices.c.id).limit(limit)
        if among is not None:
            query = query.where(devices.c.id.in_(among))
        return [Device(*row) for row in self._all(query)]

    def recording(self, recording_id: str) -> Recording | None:
        """Look a recording up."""
        rows = self._all(_RECORDINGS.where(recordings.c.id == recording_id))
        return Recording(*rows[0]) if rows else None

    def recordings(self, device: str, *, limit: int, before: int | None = None) -> list[Recording]:
        """List a device's recordings, newest first by arrival: a device's clock may be wrong."""
        query = _RECORDINGS.where(recordings.c.device == device)
        if before is not None:
            query = query.where(recordings.c.key < before)
        query = query.order_by(recordings.c.key.desc()).limit(limit)
        return [Recording(*row) for row in self._all(query)]

    def beats(self, recording: Recording, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Return the fetal and the maternal beat times."""
        columns = readings.c["fetal_beats_s", "maternal_beats_s"]
        rows = self._all(_during(select(*columns), recording, start_s - _REACH_S, end_s + _REACH_S))
        fetal, maternal = (seconds.to_beats(row[heart] for row in rows) for heart in (0, 1))
        return (
            fetal[(fetal >= start_s) & (fetal < end_s)],
            maternal[(maternal >= start_s) & (maternal < end_s)],
        )

    def trace(self, recording: Recording, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Return the fetal and the maternal rate at 4 Hz from `start_s` on, with NaN for a gap."""
        columns = readings.c["time_s", "traces_bpm"]
        rows = self._all(_during(select(*columns), recording, start_s - _REACH_S, end_s + _REACH_S))
        return seconds.to_traces(
            np.array([row.time_s for row in rows]),
            (row.traces_bpm for row in rows),
            np.arange(start_s, end_s, TRACE_PERIOD_S, dtype=np.float64),
        )

    def readings(self, recording: Recording, start_s: float, end_s: float) -> list[Reading]:
        """Return the readings that begin in a span."""
        rows = self._all(_during(select(readings), recording, start_s, end_s))
        return [seconds.to_reading(row) for row in rows]

    def alerts(
        self, recording: Recording, start_s: float, end_s: float
    ) -> list[tuple[float, tuple[Alert, ...]]]:
        """Return the time and the alerts of each reading that has any."""
        query = select(*readings.c["time_s", "alerts"]).where(readings.c.alerts != "")
        rows = self._all(_during(query, recording, start_s, end_s))
        return [(row.time_s, seconds.to_alerts(row.alerts)) for row in rows]

    def frames(self, recording: Recording, start_s: float, end_s: float) -> list[Frame]:
        """Return the analysed frames that touch a span."""
        touching = _during(select(readings.c.sequence), recording, start_s - 1 + 1e-6, end_s)
        sequences = touching.subquery().c.sequence
        first, last = self._all(select(func.min(sequences), func.max(sequences)))[0]
        if first is None:
            return []
        query = (
            select(frames.c.payload)
            .where(frames.c.recording_key == recording.key)
            .where(frames.c.sequence.between(first, last))
            .order_by(frames.c.sequence)
            .limit(int(2 * (end_s - start_s)) + 2)  # whatever times a device has claimed
        )
        decoded = []
        for (payload,) in self._all(query):
            with suppress(FrameError):  # analysis has counted it, and left a gap
                decoded.append(decode_frame(payload))
        return decoded

    def _all(
        self, query: Select[*tuple[Any, ...]], **values: Any
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self.database.reading() as connection:
            return connection.execute(query, values).all()


def _during(query: Any, recording: Recording, start_s: float, end_s: float) -> Any:
    return query.where(
        readings.c.recording_key == recording.key,
        readings.c.time_s >= start_s,
        readings.c.time_s < end_s,
    ).order_by(readings.c.time_s)
