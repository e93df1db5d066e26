"""Clustering of min-max-min groups (Hong, Zhu, Yang, Cheng and Yuan).

Each local maximum with the minima on both sides is a group. k-means in two on the groups' features
finds the mother; her template is subtracted; the same again finds the fetus, whose ECG is then
enhanced. Nothing corrects the intervals.

Where the paper is unclear, and what was chosen:

- The cut-offs are "empirically defined". They are 8 and 45 Hz, with no phase shift.
- DY is defined only in a figure. It is the rise to the maximum plus the fall from it.
- A group points upwards, so the signal is turned until its QRS complexes do.
- The features' scales are not given. Each is divided by its size in a typical beat, and capped
  there: otherwise DY² lets one artefact, or the tallest beats, take a cluster for themselves.
- One QRS complex may hold two groups. Of those too close to be two beats, the taller stays.
- The kind of template subtraction is left open. The one template is the mean beat.
- The enhancement is only cited, as instantaneous correlation and simplified coherent averaging.
  Each beat is aligned by its correlation with the mean beat, and averaged with its neighbours.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from fetalbeat.published.clustering import k_means
from fetalbeat.published.filters import butterworth
from fetalbeat.published.peaks import (
    NO_BEATS,
    Found,
    Indices,
    correlations,
    local_maxima,
    peaks_apart,
    stack,
    turn_upright,
    unstack,
)
from fetalbeat.results import Floats

BAND_HZ = (8, 45)
TEMPLATE_MS = (250, 100)  # before and after her R peak; the high-pass has taken the T wave
FETAL_BEAT_MS = 150  # on both sides of the R peak
ALIGNMENT_MS = 10
AVERAGED_BEATS = 9


@dataclass(frozen=True)
class _Heart:
    power: int
    """The second feature is the group's mean of |x| to this power."""
    slow_bpm: int
    """The heart beats at least this often, so the group of that rank in a minute is a beat."""
    refractory_ms: int


MOTHER = _Heart(power=1, slow_bpm=45, refractory_ms=400)  # DY² and mean amplitude
FETUS = _Heart(power=2, slow_bpm=90, refractory_ms=250)  # DY² and short-term energy


def find_beats(leads: Floats) -> Found:
    """Find both hearts' beats in one lead."""
    filtered = butterworth(leads[0], above_hz=BAND_HZ[0], below_hz=BAND_HZ[1])
    maternal = _cluster_groups(filtered, MOTHER)
    residual = _subtract_template(filtered, maternal)
    fetal, enhanced = _enhance(residual, _cluster_groups(residual, FETUS))
    return Found(fetal, maternal, enhanced)


def _cluster_groups(signal: Floats, heart: _Heart) -> Indices:
    upright = turn_upright(signal)
    maxima, minima = local_maxima(upright), local_maxima(-upright)
    following = np.searchsorted(minima, maxima)
    enclosed = (following > 0) & (following < len(minima))
    if not enclosed.any():
        return NO_BEATS
    tops, starts, ends = (
        maxima[enclosed],
        minima[following[enclosed] - 1],
        minima[following[enclosed]],
    )

    dy = 2 * upright[tops] - upright[starts] - upright[ends]
    running = np.cumsum(np.abs(upright) ** heart.power)
    features = np.column_stack([dy**2, (running[ends] - running[starts]) / (ends - starts)])
    rank = min(round(heart.slow_bpm * len(signal) / 60_000), len(tops))
    typical = np.sort(features, axis=0)[-rank]
    is_beat = (
        k_means(np.minimum(features / np.maximum(typical, np.finfo(np.float32).eps), 1), 2) == 1
    )

    heights = np.zeros(len(signal))
    heights[tops[is_beat]] = dy[is_beat]
    return peaks_apart(heights, heart.refractory_ms)


def _subtract_template(signal: Floats, beats: Indices) -> Floats:
    if not len(beats):
        return signal
    complexes = stack(signal, beats, *TEMPLATE_MS)
    return unstack(complexes - complexes.mean(axis=0), beats, TEMPLATE_MS[0], signal)


def _enhance(residual: Floats, beats: Indices) -> tuple[Indices, Floats]:
    if not len(beats):
        return beats, residual
    template = stack(residual, beats, FETAL_BEAT_MS, FETAL_BEAT_MS).mean(axis=0)
    trials = np.clip(beats + np.c_[-ALIGNMENT_MS : ALIGNMENT_MS + 1], 0, len(residual) - 1)
    likeness = [
        correlations(stack(residual, trial, FETAL_BEAT_MS, FETAL_BEAT_MS), template)
        for trial in trials
    ]
    aligned = trials[np.argmax(likeness, axis=0), np.arange(len(beats))]
    complexes = stack(residual, aligned, FETAL_BEAT_MS, FETAL_BEAT_MS)
    averaged = uniform_filter1d(complexes, AVERAGED_BEATS, axis=0)
    return aligned, unstack(averaged, aligned, FETAL_BEAT_MS, np.zeros(len(residual)))
