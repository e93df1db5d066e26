"""False and missed fetal beats, judged by the intervals between beats."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from fetalbeat.published.peaks import Indices

INTERVAL_RANGE_MS = (280, 600)  # 214 to 100 bpm
REGULAR_MS = 25  # the most that one interval differs from the next
LOCAL_INTERVALS = 15
IN_STEP = 0.1  # of an interval, from a whole number of them
NEIGHBOURS = 3  # on each side
TOO_CLOSE = 0.75  # of an interval


def count_regular(beats: Indices) -> int:
    """How many intervals are a fetus's, and much like the one before."""
    intervals = np.diff(beats)
    return int(np.sum(_is_plausible(intervals[1:]) & (np.abs(np.diff(intervals)) < REGULAR_MS)))


def correct_intervals(beats: Indices) -> Indices:
    """Drop the beats that break the rhythm, and fill in those that it lacks."""
    intervals = np.diff(beats)
    plausible = _is_plausible(intervals)
    if np.count_nonzero(plausible) < NEIGHBOURS:
        return beats
    medians = median_filter(intervals[plausible], LOCAL_INTERVALS)
    times = beats.tolist()
    interval_at = dict(zip(times, np.interp(beats, beats[1:][plausible], medians), strict=True))

    def misfits(beat: int, others: list[int]) -> list[float]:
        steps = [abs(other - beat) / interval_at[beat] for other in others if other != beat]
        return [abs(count - max(round(count), 1)) for count in steps]

    kept = [
        beat
        for i, beat in enumerate(times)
        if sum(
            misfit < IN_STEP
            for misfit in misfits(beat, times[max(i - NEIGHBOURS, 0) : i + NEIGHBOURS + 1])
        )
        >= 2
    ]
    i = 0
    while i + 1 < len(kept):
        if kept[i + 1] - kept[i] >= TOO_CLOSE * interval_at[kept[i]]:
            i += 1
        else:
            around = kept[max(i - 2, 0) : i] + kept[i + 2 : i + 4]
            first, second = (sum(misfits(beat, around)) for beat in kept[i : i + 2])
            del kept[i if first > second else i + 1]
            i = max(i - 1, 0)

    filled = kept[:1]
    for beat, following in pairwise(kept):
        parts = max(round((following - beat) / interval_at[beat]), 1)
        filled += np.linspace(beat, following, parts + 1)[1:].round().tolist()
    return np.array(filled, np.int64)


def _is_plausible(intervals: Indices) -> NDArray[np.bool_]:
    return (intervals >= INTERVAL_RANGE_MS[0]) & (intervals <= INTERVAL_RANGE_MS[1])
