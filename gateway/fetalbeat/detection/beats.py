"""One heart's beats in a window, with how sure each one is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetalbeat.detection.filters import FS, median, samples
from fetalbeat.results import Floats

IN_SIGHT = 0.5  # of a window
SURE_LINK = 0.7  # the probability that no beat was missed, for a rate to be taken
SAME_BEAT_S = 0.03


@dataclass(frozen=True)
class Beats:
    """Times are in samples, and may lie between two."""

    times: Floats
    probability: Floats
    linked: np.ndarray
    """Whether each beat surely follows the one before it, with none missed between."""
    log_odds: float
    """How much better the window is explained with this heart than without it."""

    def __len__(self) -> int:
        return self.times.size

    @cached_property
    def indices(self) -> np.ndarray:
        """The nearest sample to each beat."""
        return (self.times + 0.5).astype(np.int64)

    @cached_property
    def intervals(self) -> Floats:
        """The intervals between linked beats."""
        intervals: Floats = (self.times[1:] - self.times[:-1])[self.linked[1:]]
        return intervals

    @cached_property
    def rate_bpm(self) -> float:
        """The median rate; 0 if no two beats are linked."""
        intervals = self.intervals
        return 60 * FS / median(intervals) if intervals.size else 0.0

    def in_sight(self, length: int) -> bool:
        """Whether the heart is followed through enough of a window to be relied on."""
        intervals = self.intervals
        return intervals.size >= 3 and bool(intervals.sum() > IN_SIGHT * length)

    def where(self, keep: np.ndarray) -> "Beats":
        """Only the beats that a mask keeps. A link to a dropped beat is broken."""
        linked = self.linked & np.concatenate(([False], keep))[:-1]
        return replace(
            self, times=self.times[keep], probability=self.probability[keep], linked=linked[keep]
        )

    def distance(self, times: Floats) -> Floats:
        """How far each of `times` is from the nearest beat; negative if it comes before it."""
        if not len(self):
            return np.full(times.size, np.inf)
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        lags: Floats = times - self.times[nearest]
        return lags

    def spans(self, times: Floats) -> np.ndarray:
        """Whether each of `times` lies between two linked beats."""
        return np.append(self.linked, False)[np.searchsorted(self.times, times)]


NO_BEATS = Beats(np.zeros(0), np.zeros(0), np.zeros(0, bool), 0.0)


def join(first: Beats, keep_first: np.ndarray, second: Beats, keep_second: np.ndarray) -> Beats:
    """Some beats from each of two accounts of one heart, with the links that still hold."""
    keep = np.concatenate((keep_first, keep_second))
    times = np.concatenate((first.times, second.times))
    linked = np.concatenate((first.linked, second.linked))
    chosen = np.flatnonzero(keep)[np.argsort(times[keep])]
    same_forerunner = np.abs(times[chosen - 1] - np.roll(times[chosen], 1)) < samples(SAME_BEAT_S)
    return Beats(
        times[chosen],
        np.concatenate((first.probability, second.probability))[chosen],
        linked[chosen] & same_forerunner,
        max(first.log_odds, second.log_odds),
    )
