"""The vote between lists of beats, and the two rules that even out its result."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fetalbeat.published.peaks import Indices, peaks_apart
from fetalbeat.results import Floats

Votes = tuple[Indices, Floats]  # beats, and the confidence of each

INTERVAL_RANGE_MS = (300, 600)  # 200 to 100 bpm: the "physiologically plausible range"
TIMING_MS = 20  # σ of the Gaussian window
LEAST_VOTE = 0.5  # of the highest
MISSING = 1.3  # these three of the median interval
SHORT, LONG = 0.9, 1.1


def merge(lists: Iterable[Votes], length: int) -> Indices:
    """Add up the confidences, smooth them, and take the peaks from the highest down."""
    votes = np.zeros(length)
    for beats, confidence in lists:
        np.add.at(votes, beats, confidence)
    votes = gaussian_filter1d(votes, TIMING_MS, mode="constant")
    return fill_and_shift(peaks_apart(votes, INTERVAL_RANGE_MS[0], height=LEAST_VOTE * votes.max()))


def fill_and_shift(beats: Indices) -> Indices:
    """Spread new beats over long intervals, and centre a beat between a short and a long one."""
    intervals = np.diff(beats)
    plausible = intervals[intervals <= INTERVAL_RANGE_MS[1]]
    if len(plausible) < 2:
        return beats
    median = float(np.median(plausible))
    shifted = beats.astype(np.float64)
    for k in range(1, len(beats) - 1):
        short, long = sorted(np.diff(shifted[k - 1 : k + 2]))
        if short <= SHORT * median and long >= LONG * median:
            shifted[k] = (shifted[k - 1] + shifted[k + 1]) / 2
    filled = [shifted[0]]
    for beat, following in pairwise(shifted):
        share = (following - beat) / median
        parts = max(round(share), 2) if share >= MISSING else 1
        filled += np.linspace(beat, following, parts + 1)[1:].tolist()
    return np.round(filled).astype(np.int64)
