"""From a lead to its fetal and maternal RS waves (steps 1 to 4)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fetalbeat.published.clustering import k_medoids
from fetalbeat.published.max_min_medoids.correction import correct_intervals, count_regular
from fetalbeat.published.peaks import NO_BEATS, Found, Indices, local_maxima, max_min_pairs
from fetalbeat.reconstruction.preprocessing import wavelet_clean
from fetalbeat.results import Floats

BASELINE_LEVEL = 7  # L
WINDOW_MS = 50_000
INVERSION_GAIN = 1.5

BINS = 50
SMOOTHING_BINS = 2
LEAST_MODE = 3  # pairs a bin: a few artefacts are not a heart
MODES_APART = 0.35  # of the largest amplitude

NOISE, FETUS, MOTHER = CLUSTERS = range(3)
STARTS = 20
LONGEST_RS_MS = 25  # half of a fetal QRS complex
LONGEST_RS = 1.3  # of the cluster's median


def find_beats(leads: Floats) -> Found:
    """Find both hearts' beats in one lead."""
    denoised = wavelet_clean(leads[0], baseline_level=BASELINE_LEVEL)
    fetal, maternal = _classify_windows(denoised)
    inverted = _classify_windows(-denoised)
    if count_regular(inverted[0]) > INVERSION_GAIN * count_regular(fetal):
        fetal, maternal = inverted
    return Found(correct_intervals(fetal), maternal, denoised)


def _classify_windows(signal: Floats) -> tuple[Indices, Indices]:
    fetal: list[Indices] = []
    maternal: list[Indices] = []
    for first_new in range(0, len(signal), WINDOW_MS):
        start = max(min(first_new, len(signal) - WINDOW_MS), 0)
        found = _classify(signal[start : start + WINDOW_MS])
        for beats, kept in zip(found, (fetal, maternal), strict=True):
            kept.append(beats[beats + start >= first_new] + start)
    return np.concatenate(fetal), np.concatenate(maternal)


def _classify(window: Floats) -> tuple[Indices, Indices]:
    maxima, minima = max_min_pairs(window)
    if len(maxima) < len(CLUSTERS):
        return NO_BEATS, NO_BEATS
    amplitudes, durations = window[maxima] - window[minima], minima - maxima
    valley, hearts_alike = read_histogram(amplitudes)
    feature = amplitudes * durations if hearts_alike else amplitudes
    ranks = k_medoids(feature, len(CLUSTERS), starts=STARTS)

    is_fetal = ranks == FETUS
    if is_fetal.any() and valley < np.median(amplitudes[is_fetal]):
        is_fetal &= amplitudes >= valley
    is_fetal &= durations <= LONGEST_RS_MS
    if is_fetal.any():
        is_fetal &= durations <= LONGEST_RS * np.median(durations[is_fetal])
    return maxima[is_fetal], maxima[ranks == MOTHER]


def read_histogram(amplitudes: Floats) -> tuple[float, bool]:
    """The amplitude at which the noise ends, and whether the two hearts' are alike (scenario 2)."""
    counts, edges = np.histogram(amplitudes, BINS, (0, amplitudes.max()))
    smooth = gaussian_filter1d(counts.astype(np.float64), SMOOTHING_BINS, mode="constant")
    valleys = local_maxima(-smooth)
    valleys = valleys[valleys > smooth.argmax()]
    if not len(valleys):
        return 0.0, False
    modes = local_maxima(np.append(smooth, 0))
    modes = modes[(modes > valleys[0]) & (smooth[modes] > LEAST_MODE)]
    modes = modes[np.argsort(-smooth[modes])[:2]]
    return float(edges[valleys[0]]), bool(len(modes) and np.ptp(modes) < MODES_APART * BINS)
