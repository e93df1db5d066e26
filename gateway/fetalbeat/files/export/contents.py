"""What an export holds, and the formats that it can take."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from urllib.parse import quote

from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.trace.events import Event

NOTICE = "Made by fetalbeat. For research; not a medical device."
ECG_FS = 1000
LONGEST_S = 90_000  # a day, with room for a slow clock
PIECE_S = 60  # of ECG at a time: a fraction of a second's work, so an export can stop promptly

_PLAIN = string.punctuation.replace("%", "")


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
    ecg_uv: Iterable[Floats]
    """Successive pieces of leads × samples at `ECG_FS`. Read once, if the format has them."""
    leads: int = 1
    label: str | None = None
    """What a user has called the wearer: any text."""

    @property
    def lead_names(self) -> list[str]:
        """What files call the ECG's rows."""
        return [f"Abdomen_{n + 1}" for n in range(self.leads)] if self.leads > 1 else ["Abdomen"]

    @property
    def ascii_label(self) -> str:
        """The label as one word for an ASCII header: all else is escaped as in a URL."""
        return quote(self.label or "", safe=_PLAIN)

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
