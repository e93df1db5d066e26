"""The two fetal detectors: by rules over combinations of leads, and by clustering of snippets."""

from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from fetalbeat.published.clustering import k_means
from fetalbeat.published.pca_op_merge.merge import INTERVAL_RANGE_MS, Votes, fill_and_shift
from fetalbeat.published.peaks import (
    NO_BEATS,
    Indices,
    block_maximum,
    irregularity,
    peaks_apart,
    snap_to_peaks,
    stack,
)
from fetalbeat.results import Floats

COMBINED_LEADS = 4  # as in the paper; n leads have 3ⁿ - 1 combinations
QRS_MS = 31  # a peak's height is measured from the mean over about one fetal QRS
BLOCK_MS = 1000  # holds a beat at any fetal rate
LEAST_HEIGHT = 0.4  # of a block's typical maximum

SHARES_ABOVE = np.geomspace(0.004, 0.15, 20)  # of the samples, for each threshold that is tried
SNIPPET_MS = 100
SNIPPET_COMPONENTS = 3


def detect_by_rules(residuals: Floats) -> tuple[Indices, Floats]:
    """The corrected peaks of the best sum of leads and polarities, and that sum."""
    leads = residuals[:COMBINED_LEADS]
    heights = _above_surroundings(leads)
    signs = [np.array(each) for each in product((0, 1, -1), repeat=len(leads)) if any(each)]
    trials = [_detect_peaks(sign @ heights) for sign in signs]
    best = int(np.argmin([irregularity(beats) / max(len(beats), 1) for beats in trials]))
    return fill_and_shift(trials[best]), signs[best] @ leads


def _above_surroundings(signals: Floats) -> Floats:
    heights: Floats = signals - uniform_filter1d(signals, QRS_MS)
    return heights


def _detect_peaks(heights: Floats) -> Indices:
    least = LEAST_HEIGHT * block_maximum(heights, BLOCK_MS)
    return peaks_apart(heights, INTERVAL_RANGE_MS[0], height=least)


def detect_by_clustering(residual: Floats) -> Votes:
    """Candidate beats of one lead, each with a confidence."""
    upright, crossings = _most_regular_crossings(_above_surroundings(residual))
    beats = snap_to_peaks(upright, crossings, QRS_MS // 2)
    if len(beats) <= SNIPPET_COMPONENTS:
        return NO_BEATS, np.empty(0)
    snippets = stack(upright, beats, SNIPPET_MS // 2, SNIPPET_MS // 2)
    size = np.linalg.norm(snippets.mean(axis=0))
    snippets -= snippets.mean(axis=0)
    points = snippets @ np.linalg.svd(snippets, full_matrices=False).Vh[:SNIPPET_COMPONENTS].T
    labels = k_means(points, 2)
    centre = points[labels == np.bincount(labels).argmax()].mean(axis=0)
    return beats, 1 / (1 + np.linalg.norm(points - centre, axis=1) / size)


def _most_regular_crossings(heights: Floats) -> tuple[Floats, Indices]:
    """Of both polarities and many thresholds, the crossings whose intervals vary least."""
    most, fewest = (len(heights) / interval for interval in INTERVAL_RANGE_MS)
    best, least = (heights, NO_BEATS), np.inf
    for upright in (heights, -heights):
        for level in np.quantile(upright, 1 - SHARES_ABOVE):
            crossings = np.flatnonzero((upright[:-1] < level) & (upright[1:] >= level))
            crossings = crossings[np.diff(crossings, prepend=-np.inf) > SNIPPET_MS]
            if fewest <= len(crossings) <= most and (variance := np.diff(crossings).var()) < least:
                best, least = (upright, crossings), variance
    return best
