"""What an export holds, and the formats that it can take."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.trace.events import Event

NOTICE = "Made by fetalbeat. For research; not a medical device."
ECG_FS = 1000

_DAY_S = 90_000  # with room for a slow clock
_ECG_S = 4 * 3600  # the ECG is rebuilt in memory, and is 250 times as long as a trace


class Format(StrEnum):
    """A kind of file."""

    CSV = "csv"
    WFDB = "wfdb"
    EDF = "edf"
    FHIR = "fhir"

    @property
    def suffix(self) -> str:
        """Of its file's name."""
        return {Format.WFDB: ".zip", Format.FHIR: ".json"}.get(self, f".{self}")

    @property
    def has_ecg(self) -> bool:
        """Whether it holds the waveform as well as the rates."""
        return self in (Format.WFDB, Format.EDF)

    @property
    def longest_s(self) -> int:
        """The most that one export may span."""
        return _ECG_S if self.has_ecg else _DAY_S


@dataclass(frozen=True, kw_only=True, eq=False)
class Contents:
    """A span of a recording. Times are seconds from the recording's first sample; NaN is a gap."""

    recording: str
    device: str | None
    started: datetime | None
    """The recording's first sample in UTC, if that is known."""
    start_s: float
    """The time of the first value of both traces and of the ECG."""
    fhr_bpm: Floats
    mhr_bpm: Floats
    fetal_beats_s: Floats
    maternal_beats_s: Floats
    events: Sequence[Event]
    """Those that touch the span."""
    ecg_uv: Floats
    """At `ECG_FS`; may be empty for a format that has no ECG."""

    def moment(self, time_s: float) -> datetime | None:
        """A time by the clock, if the recording has one."""
        return self.started and self.started + timedelta(seconds=time_s)

    def timestamp(self, time_s: float) -> str:
        """The same in ISO 8601; empty if the recording has no clock."""
        moment = self.moment(time_s)
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z") if moment else ""

    def extent_s(self, event: Event) -> tuple[float, float]:
        """The part of an event that is in the span, in seconds from the span's start."""
        length_s = self.fhr_bpm.size * TRACE_PERIOD_S
        return max(0.0, event.start_s - self.start_s), min(length_s, event.end_s - self.start_s)
