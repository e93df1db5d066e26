"""The mother's beats (section 2.4) and their removal (section 2.5)."""

from itertools import pairwise

import numpy as np

from fetalbeat.published.clustering import k_means
from fetalbeat.published.double_clustering.missed import (
    LEAST_AMPLITUDE,
    LONGEST_INTERVAL,
    SHORTEST_INTERVAL,
    restore_missed,
)
from fetalbeat.published.peaks import NO_BEATS, Indices, peaks_apart, snap_to_peaks, turn_upright
from fetalbeat.results import Floats

REFRACTORY_MS = 250  # no heart beats twice in this time
QRS_HALF_WIDTH_MS = 50  # the paper's QRS complex is at most 0.1 s wide
FINE_TUNING_MS = 10


def find_maternal_beats(signal: Floats) -> Indices:
    """Cluster the extreme values in two, then correct the higher cluster."""
    upright = turn_upright(signal)
    maxima = peaks_apart(upright, REFRACTORY_MS)
    beats = snap_to_peaks(upright, maxima[k_means(upright[maxima], 2) == 1], QRS_HALF_WIDTH_MS)
    if len(beats) < 3:
        return NO_BEATS
    beats = _drop_false_beats(upright, beats)
    if len(beats) < 3:
        return NO_BEATS
    return restore_missed(upright, beats, _mean_interval(beats))


def _mean_interval(beats: Indices) -> float:
    """RRm: the mean of the intervals near the median, taken as their middle half."""
    intervals = np.sort(np.diff(beats))
    quarter = len(intervals) // 4
    return float(intervals[quarter : len(intervals) - quarter].mean())


def _drop_false_beats(upright: Floats, beats: Indices) -> Indices:
    interval = _mean_interval(beats)
    kept = beats[upright[beats] >= LEAST_AMPLITUDE * np.abs(upright[beats]).mean()].tolist()
    i = 0
    while i + 1 < len(kept):
        if kept[i + 1] - kept[i] >= SHORTEST_INTERVAL * interval:
            i += 1
        elif i + 2 == len(kept):
            del kept[i + 1]
        else:
            first, second, following = kept[i : i + 3]
            first_fits = abs(following - first - interval) < abs(following - second - interval)
            del kept[i + 1 if first_fits else i]
    return np.array(kept, np.int64)


def cancel_template(signal: Floats, beats: Indices) -> Floats:
    """Subtract the coherent average of the R-to-R cycles, stretched to fit each and fine-tuned."""
    if len(beats) < 3:
        return signal
    interval, heights = _mean_interval(beats), np.abs(signal[beats])
    tall = heights >= LEAST_AMPLITUDE * heights.mean()
    normal = [
        signal[start : stop + 1]
        for (start, stop), both_tall in zip(pairwise(beats), tall[:-1] & tall[1:], strict=True)
        if both_tall and SHORTEST_INTERVAL <= (stop - start) / interval <= LONGEST_INTERVAL
    ]
    if not normal:
        return signal
    longest = max(map(len, normal))
    template = np.mean([_stretch(cycle, longest) for cycle in normal], axis=0)

    # The part cycles at both ends are given the mean length.
    times = np.r_[beats[0] - interval, beats, beats[-1] + interval]
    phase = np.interp(np.arange(len(signal)), times, np.arange(len(times)))
    maternal = np.interp(phase % 1, np.linspace(0, 1, longest), template)
    maternal[(phase == 0) | (phase == len(times) - 1)] = 0
    return signal - _fine_tune(maternal, signal, beats)


def _stretch(cycle: Floats, length: int) -> Floats:
    return np.interp(np.linspace(0, len(cycle) - 1, length), np.arange(len(cycle)), cycle)


def _fine_tune(maternal: Floats, signal: Floats, beats: Indices) -> Floats:
    """Shift each beat of the template signal to where it correlates best with the signal."""
    padded = np.pad(maternal, FINE_TUNING_MS)
    tuned = np.empty_like(maternal)
    for start, stop in pairwise([0, *(beats[1:] + beats[:-1]) // 2, len(signal)]):
        around = padded[start : stop + 2 * FINE_TUNING_MS]
        shift = np.correlate(around, signal[start:stop]).argmax()
        tuned[start:stop] = around[shift : shift + stop - start]
    return tuned
