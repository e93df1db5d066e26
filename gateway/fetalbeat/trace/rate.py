"""Heart rate from beats."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from statistics import median

import numpy as np

from fetalbeat.results import Floats

AVERAGE_S = 2.0  # a reading's rate is the median over the intervals that touch this much time


@dataclass(frozen=True)
class Pulse:
    """One heart's beats. No rate is taken across a beat that may have been missed."""

    times_s: list[float]
    linked: list[bool]
    """Whether each beat directly follows the one before it."""

    @classmethod
    def of(cls, times_s: Floats, rr_range_s: tuple[float, float]) -> "Pulse":
        """Link every two beats whose interval a heart could have."""
        intervals = np.diff(times_s, prepend=-np.inf)
        linked = (intervals >= rr_range_s[0]) & (intervals <= rr_range_s[1])
        return cls(times_s.tolist(), linked.tolist())

    def between(self, start_s: float, end_s: float) -> slice:
        """Where the beats from `start_s` up to `end_s` are."""
        return slice(bisect_left(self.times_s, start_s), bisect_left(self.times_s, end_s))

    def rate_at(self, time_s: float) -> float | None:
        """The rate of the interval that holds a moment, in bpm."""
        after = bisect_right(self.times_s, time_s)
        return self._rate(after) if 0 < after < len(self.times_s) else None

    def has_rate_before(self, end_s: float) -> bool:
        """Whether an interval touches the second that ends at `end_s`."""
        first = bisect_right(self.times_s, end_s - 1)
        return any(self.linked[first : bisect_left(self.times_s, end_s) + 1])

    def rate_before(self, end_s: float) -> float | None:
        """The rate to show for the second that ends at `end_s`, in bpm."""
        if not self.has_rate_before(end_s):
            return None
        last = min(bisect_left(self.times_s, end_s) + 1, len(self.times_s))
        rates = map(self._rate, range(bisect_right(self.times_s, end_s - AVERAGE_S), last))
        return median(rate for rate in rates if rate is not None)

    def _rate(self, beat: int) -> float | None:
        return 60 / (self.times_s[beat] - self.times_s[beat - 1]) if self.linked[beat] else None
