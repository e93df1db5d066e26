"""From a filter's output to beats: candidate peaks, their evidence, and the rhythm's verdict."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from fetalbeat.detection.filters import samples
from fetalbeat.detection.rhythm import Rhythm, follow
from fetalbeat.results import Floats

TAILS = 8.0  # degrees of freedom of the noise: abdominal noise has outliers
HEIGHT_SPREAD = 0.2  # breathing and movement change a beat's height by about this share
WEAKEST_EVIDENCE = -1.5  # a peak that speaks more strongly against a beat is no candidate
STRONGEST_EVIDENCE = 9.0  # no single peak may outweigh the rhythm by more
SPACING_S = 0.024  # peaks nearer than this are lobes of one complex
UNSEEN = 0.15  # the chance that a beat in noise leaves no peak


@dataclass(frozen=True)
class Beats:
    """One heart's probable beats in a window."""

    times: Floats
    """In samples."""
    probability: Floats
    linked: Floats
    """The probability that no beat was missed between this one and the one before."""
    height: Floats
    noise: Floats
    log_odds: float

    def __len__(self) -> int:
        return self.times.size

    def where(self, keep: np.ndarray) -> "Beats":
        """Only the beats that a mask keeps. A link to a dropped beat is broken."""
        linked = self.linked * np.concatenate(([False], keep[:-1]))[: keep.size]
        return Beats(
            self.times[keep],
            self.probability[keep],
            linked[keep],
            self.height[keep],
            self.noise[keep],
            self.log_odds,
        )


NO_BEATS = Beats(*(np.zeros(0),) * 5, log_odds=0.0)


def find_beats(output: Floats, variance: Floats, expected: Floats, rhythm: Rhythm) -> Beats:
    """Find a rhythm of peaks of the `expected` height, in noise of the given variance."""
    times, height, evidence, hidden = _candidates(output, variance, expected, samples(SPACING_S))
    if times.size < 2:
        return NO_BEATS
    path = follow(times, evidence, hidden, rhythm)
    chosen = np.flatnonzero(path.probability > 0.5)
    follows = path.previous[chosen] == np.concatenate(([-1], chosen[:-1]))[: chosen.size]
    return Beats(
        times[chosen],
        path.probability[chosen],
        path.linked[chosen] * follows,
        height[chosen],
        np.sqrt(variance[(times[chosen] + 0.5).astype(np.int64)]),
        path.log_odds,
    )


@njit(cache=True, fastmath=True, inline="always")
def _evidence(height: float, variance: float, expected: float) -> float:
    """The log-likelihood ratio of a beat to noise alone, both Student-t."""
    spread = variance + (HEIGHT_SPREAD * expected) ** 2
    as_noise = 1 + height * height / (TAILS * variance)
    as_beat = 1 + (height - expected) ** 2 / (TAILS * spread)
    ratio = 0.5 * ((TAILS + 1) * np.log(as_noise / as_beat) + np.log(variance / spread))
    return float(min(ratio, STRONGEST_EVIDENCE))


@njit(cache=True, fastmath=True)
def _candidates(
    output: Floats, variance: Floats, expected: Floats, spacing: int
) -> tuple[Floats, Floats, Floats, Floats]:
    size = output.size
    times, heights, evidence, hidden = (
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
    )
    count = 0
    for i in range(size):
        visibility = 1 + expected[i] ** 2 / (TAILS * variance[i])
        hidden[i] = UNSEEN / (visibility * visibility)
    for i in range(1, size - 1):
        before, peak, after = output[i - 1], output[i], output[i + 1]
        if peak <= 0 or peak <= before or peak < after:
            continue
        shift = 0.5 * (before - after) / (before - 2 * peak + after)
        height = peak - 0.25 * (before - after) * shift
        ratio = _evidence(height, variance[i], expected[i])
        if ratio < WEAKEST_EVIDENCE:
            continue
        if count and i + shift - times[count - 1] < spacing:
            if ratio <= evidence[count - 1]:
                continue
            count -= 1
        times[count], heights[count], evidence[count] = i + shift, height, ratio
        count += 1
    return times[:count].copy(), heights[:count].copy(), evidence[:count].copy(), hidden
