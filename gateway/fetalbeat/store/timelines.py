"""A recording and an episode are both timelines: stretches of recordings, laid on one clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_datetime(unix_ms: float) -> datetime:
    """Return a stored time in UTC, to the millisecond."""
    return _EPOCH + timedelta(milliseconds=round(unix_ms))


class Part(NamedTuple):
    """A stretch of a recording, in its own seconds. Add `offset_s` for the timeline's."""

    recording: "Recording"
    start_s: float
    end_s: float
    offset_s: float


@dataclass(frozen=True, slots=True)
class _Dated:
    key: int
    id: str
    device: str
    started_ms: int
    duration_s: float
    """As far as it has been analysed."""

    @property
    def started(self) -> datetime:
        """The time of the first sample."""
        return to_datetime(self.started_ms)


@dataclass(frozen=True, slots=True)
class Recording(_Dated):
    """One device's signal from one boot."""

    frames: int
    missing_frames: int
    finished: bool
    label = None

    def during(self, start_s: float, end_s: float) -> Iterator[Part]:
        """Yield the span as its one part."""
        yield Part(self, start_s, end_s, 0.0)


@dataclass(frozen=True, slots=True)
class Episode(_Dated):
    """One wearing of a device: its recordings, joined across reboots."""

    label: str | None
    parts: tuple[Part, ...]
    """In order, and never overlapping."""
    wrong_date: bool
    finished: bool

    def during(self, start_s: float, end_s: float) -> Iterator[Part]:
        """Yield the parts that touch a span, each cut to it."""
        for recording, first_s, last_s, offset_s in self.parts:
            first_s, last_s = max(first_s, start_s - offset_s), min(last_s, end_s - offset_s)
            if first_s < last_s:
                yield Part(recording, first_s, last_s, offset_s)


Timeline = Recording | Episode
