"""The fetal beats (sections 2.6 and 2.7)."""

import numpy as np
from numpy.typing import NDArray

from fetalbeat.published.clustering import k_means
from fetalbeat.published.double_clustering.missed import restore_missed
from fetalbeat.published.filters import butterworth
from fetalbeat.published.peaks import NO_BEATS, Indices, max_min_pairs, turn_upright
from fetalbeat.reconstruction.preprocessing import wavelet_clean
from fetalbeat.results import Floats

HIGH_PASS_HZ = 15
CLUSTERS = 3
FEWEST_BPM = 100  # a smaller cluster is artefacts, or only the tallest of the beats
LEAST_EXTREME = 0.6  # of ExtremeM
LEAST_PAIR = 0.01  # of PairM

# Table 2, as shares of the mean interval.
SHORTEST_INTERVAL = 0.8  # a
ONE_MISSING = (1.7, 1.9)  # b, c
MICRO_ERROR_MS = 20  # δ
MICRO_GROUP = 10
PLAUSIBLE_INTERVAL_MS = 100  # below it the clusters hold mains or noise, and no heart


def preprocess_residual(residual: Floats) -> Floats:
    """Denoise what cancellation leaves, and drop what lies below 15 Hz."""
    denoised = wavelet_clean(residual, baseline_level=None, adaptive=True)
    return butterworth(denoised, above_hz=HIGH_PASS_HZ)


def find_fetal_beats(residual: Floats) -> Indices:
    """Cluster twice, then correct false beats, misplaced beats and missed beats."""
    upright = turn_upright(residual)
    clustered = _cluster_twice(upright)
    if len(clustered) < 3 or (interval := _mean_interval(clustered)) < PLAUSIBLE_INTERVAL_MS:
        return NO_BEATS
    beats = drop_false_beats(clustered, interval)
    beats = micro_correct(beats, clustered, interval)
    return restore_missed(upright, beats, interval)


def _cluster_twice(upright: Floats) -> Indices:
    maxima, minima = max_min_pairs(upright)
    extremes, pairs = upright[maxima], upright[maxima] - upright[minima]
    by_extreme = _fetal_cluster(extremes, len(upright))
    by_pair = _fetal_cluster(pairs, len(upright))
    if not (by_extreme.any() and by_pair.any()):
        return NO_BEATS
    kept_pairs = by_pair & (extremes > LEAST_EXTREME * extremes[by_extreme].mean())
    kept_extremes = by_extreme & (pairs > LEAST_PAIR * pairs[by_pair].mean())
    return maxima.compress(kept_pairs | kept_extremes)


def _fetal_cluster(feature: Floats, duration_ms: int) -> NDArray[np.bool_]:
    """The highest cluster, with the middle one if it is too small to be a heart."""
    ranks = k_means(feature, CLUSTERS)
    enough = np.count_nonzero(ranks == 2) >= FEWEST_BPM * duration_ms / 60_000
    return ranks >= (2 if enough else 1)


def _mean_interval(beats: Indices) -> float:
    """fRRm: the mean of the sorted intervals around their upper quartile."""
    intervals = np.sort(np.diff(beats))
    count = len(intervals)
    return float(intervals[int(0.7 * count) : int(0.8 * count) + 1].mean())


def drop_false_beats(beats: Indices, interval: float) -> Indices:
    """Algorithm 2: of two beats that are too close, keep the one that fits the beat before."""
    kept = beats.tolist()
    i = 1
    while i + 1 < len(kept):
        previous, beat, following = kept[i - 1 : i + 2]
        error = abs(beat - previous - interval)
        share, span = (following - beat) / interval, following - previous
        if share < SHORTEST_INTERVAL:
            del kept[i + 1 if error < abs(span - interval) else i]
        elif ONE_MISSING[0] < share < ONE_MISSING[1] and error < abs(span - 2 * interval):
            del kept[i + 1]
        else:
            i += 1
    return np.array(kept, np.int64)


def micro_correct(beats: Indices, clustered: Indices, interval: float) -> Indices:
    """Algorithm 3: a beat that comes early, before a long interval, gives way to the next peak."""
    beats = beats.copy()
    groups = max((len(beats) - 1) // MICRO_GROUP, 1)
    for j in range(len(beats) - 2):
        start = min(j // MICRO_GROUP, groups - 1) * MICRO_GROUP
        group = np.diff(beats[start : start + MICRO_GROUP + 1])
        local = (group / np.maximum(np.round(group / interval), 1)).mean()
        before, after = np.diff(beats[j : j + 3])
        expected = max(round(before / local), 1) * local
        if before < expected - MICRO_ERROR_MS and after > local + MICRO_ERROR_MS:
            following = clustered[np.searchsorted(clustered, beats[j + 1], side="right")]
            if following < beats[j + 2]:
                beats[j + 1] = following
    return beats
