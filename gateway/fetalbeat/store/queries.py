"""What the API reads. Times are seconds from a timeline's first sample; `end_s` is left out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sqlalchemy import Row, Select, bindparam, func, select

from fetalbeat.results import TRACE_PERIOD_S, Floats, Reading
from fetalbeat.store import listening, seconds
from fetalbeat.store.database import Database
from fetalbeat.store.schema import devices, frames, readings, recordings
from fetalbeat.store.timelines import Part, Recording, Timeline
from fetalbeat.trace.alerts import Alert
from fetalbeat_wire import Frame, FrameError, decode_frame

_REACH_S = 2.0  # a row that begins this much earlier cannot reach into a span


@dataclass(frozen=True, slots=True)
class Device:
    """A device, and the state of its current recording, if any (see ``schema``)."""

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
    inherited: str | None = None
    contested_ms: int | None = None
    dismissed: bool | None = None
    silent: bool | None = None
    wrong_date: bool | None = None
    listening_since_ms: int | None = None
    listening_until_ms: int | None = None


_DEVICES = select(
    *devices.c["id", "status", "status_ms", "announced"],
    *recordings.c["id", "started_ms", "heard_ms", "closed"],
    recordings.c.last_sequence + 1 - recordings.c.next_sequence,
    *recordings.c["next_received_ms", "latest", "latest_received_ms"],
    *recordings.c["inherited", "contested_ms", "dismissed", "silent", "wrong_date"],
    *(select(column).scalar_subquery() for column in listening.COLUMNS),
).outerjoin_from(devices, recordings, recordings.c.key == devices.c.recording_key)
_DEVICE = _DEVICES.where(devices.c.id == bindparam("id"))

RECORDING_COLUMNS = (
    *recordings.c["key", "id", "device", "started_ms", "duration_s", "frames"],
    recordings.c.last_sequence + 1 - recordings.c.frames,
    ~recordings.c.active,
)
_RECORDINGS = select(*RECORDING_COLUMNS)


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

    def beats(self, timeline: Timeline, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Return the fetal and the maternal beat times."""
        query = select(*readings.c["fetal_beats_s", "maternal_beats_s"])
        fetal, maternal = [np.empty(0)], [np.empty(0)]
        for part in timeline.during(start_s, end_s):
            rows = self._around(query, part)
            for heart, found in enumerate((fetal, maternal)):
                beats_s = seconds.to_beats(row[heart] for row in rows)
                within = (beats_s >= part.start_s) & (beats_s < part.end_s)
                found.append(beats_s[within] + part.offset_s)
        return np.concatenate(fetal), np.concatenate(maternal)

    def trace(self, timeline: Timeline, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Return the fetal and the maternal rate at 4 Hz from `start_s` on, with NaN for a gap."""
        query = select(*readings.c["time_s", "traces_bpm"])
        grid_s = np.arange(start_s, end_s, TRACE_PERIOD_S, dtype=np.float64)
        rates = np.full((2, grid_s.size), np.nan)
        for part in timeline.during(start_s, end_s):
            rows = self._around(query, part)
            own_s = grid_s - part.offset_s
            slots = slice(*np.searchsorted(own_s, (part.start_s, part.end_s)))
            rates[:, slots] = seconds.to_traces(
                np.array([row[0] for row in rows]), (row[1] for row in rows), own_s[slots]
            )
        return rates[0], rates[1]

    def readings(self, timeline: Timeline, start_s: float, end_s: float) -> list[Reading]:
        """Return the readings that begin in a span."""
        return [
            _moved(seconds.to_reading(row), part.offset_s)
            for part in timeline.during(start_s, end_s)
            for row in self._all(_during(select(readings), *part[:3]))
        ]

    def alerts(
        self, timeline: Timeline, start_s: float, end_s: float
    ) -> list[tuple[float, tuple[Alert, ...]]]:
        """Return the time and the alerts of each second that has any.

        An alert that stands on both sides of a reboot has stood through it.
        """
        query = select(*readings.c["time_s", "alerts"]).where(readings.c.alerts != "")
        found: list[tuple[float, tuple[Alert, ...]]] = []
        standing: tuple[Alert, ...] = ()
        for part in timeline.during(start_s, end_s):
            rows = self._all(_during(query, *part[:3]))
            own = [(row.time_s + part.offset_s, seconds.to_alerts(row.alerts)) for row in rows]
            if standing and rows and rows[0].time_s < part.start_s + _REACH_S:
                kept = tuple(alert for alert in standing if alert in own[0][1])
                between_s = np.arange(found[-1][0] + 1, own[0][0] - 0.25).tolist()
                found += [(time_s, kept) for time_s in between_s if kept]
            found += own
            standing = own[-1][1] if rows and rows[-1].time_s > part.end_s - _REACH_S else ()
        return found

    def frames(self, timeline: Timeline, start_s: float, end_s: float) -> list[Frame]:
        """Return the analysed frames that touch a span, with `elapsed_ms` on its clock."""
        return [frame for part in timeline.during(start_s, end_s) for frame in self._frames(part)]

    def leads(self, timeline: Timeline, start_s: float, end_s: float) -> int:
        """Return the most leads that a recording in a span has, going by its first frames."""
        first = select(frames.c.payload).order_by(frames.c.sequence).limit(3)
        counts = [1]
        for part in timeline.during(start_s, end_s):
            for (payload,) in self._all(first.where(frames.c.recording_key == part.recording.key)):
                with suppress(FrameError):
                    counts.append(len(decode_frame(payload).leads))
        return max(counts)

    def _frames(self, part: Part) -> list[Frame]:
        recording, start_s, end_s, offset_s = part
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
        for frame in decoded:
            frame.elapsed_ms += round(1000 * offset_s)
        return decoded

    def _around(self, query: Any, part: Part) -> Sequence[Row[*tuple[Any, ...]]]:
        span_s = (part.start_s - _REACH_S, part.end_s + _REACH_S)
        return self._all(_during(query, part.recording, *span_s))

    def _all(
        self, query: Select[*tuple[Any, ...]], **values: Any
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self.database.reading() as connection:
            return connection.execute(query, values).all()


def _moved(reading: Reading, offset_s: float) -> Reading:
    if not offset_s:
        return reading
    return replace(
        reading,
        time_s=reading.time_s + offset_s,
        fetal_beats_s=tuple(beat + offset_s for beat in reading.fetal_beats_s),
        maternal_beats_s=tuple(beat + offset_s for beat in reading.maternal_beats_s),
    )


def _during(query: Any, recording: Recording, start_s: float, end_s: float) -> Any:
    return query.where(
        readings.c.recording_key == recording.key,
        readings.c.time_s >= start_s,
        readings.c.time_s < end_s,
    ).order_by(readings.c.time_s)
