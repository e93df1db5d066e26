"""The search for missed beats (Algorithm 1), which serves both hearts."""

from itertools import pairwise

import numpy as np

from fetalbeat.published.peaks import Indices, highest
from fetalbeat.results import Floats

# Table 1, as shares of the mean interval or of the mean amplitude.
SHORTEST_INTERVAL = 0.55  # a
LEAST_AMPLITUDE = 0.5  # b
LONGEST_INTERVAL = 1.55  # c, and the limit of d
SEARCH_STEP = 0.05  # v; the garbled h is taken as 2v, which centres the search
SEARCHES = 6
AMPLITUDE_SEGMENTS = 10


def restore_missed(upright: Floats, beats: Indices, interval: float) -> Indices:
    """Add the peaks that stand where the rhythm lacks a beat."""
    found = beats.tolist()
    for beat, following in pairwise(beats.tolist()):
        if following - beat > LONGEST_INTERVAL * interval:
            found += _search_interval(upright, beat, following, interval)
    least = LEAST_AMPLITUDE * np.abs(upright[beats]).mean()
    last = len(upright) - 1
    found += _search_head(upright, beats[0], interval, least)
    found += [last - at for at in _search_head(upright[::-1], last - beats[-1], interval, least)]
    return np.unique(found)


def _search_interval(upright: Floats, beat: int, following: int, interval: float) -> list[int]:
    segments = np.array_split(upright[beat:following], AMPLITUDE_SEGMENTS)
    pseudo_peaks = np.sort([segment.max() for segment in segments if len(segment)])
    least = LEAST_AMPLITUDE * abs(pseudo_peaks[2:-2].mean())  # the six nearest the median
    found = []
    for missing in range(1, round((following - beat) / interval)):
        expected = beat + missing * interval
        for n in range(1, SEARCHES + 1):
            reach = SEARCH_STEP * n * interval
            at = highest(upright, expected - reach, expected + reach)
            if upright[at] >= least:
                found.append(at)
                break
    return found


def _search_head(upright: Floats, first: int, interval: float, least: float) -> list[int]:
    """The beats before the first one."""
    found = []
    while first > SHORTEST_INTERVAL * interval:
        certain = first > LONGEST_INTERVAL * interval
        first = highest(
            upright, first - LONGEST_INTERVAL * interval, first - SHORTEST_INTERVAL * interval
        )
        if not certain and upright[first] < least:
            break
        found.append(first)
    return found
