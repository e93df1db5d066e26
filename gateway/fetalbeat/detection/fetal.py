"""The fetal beats, in what is left when the mother's ECG is cancelled."""

import numpy as np

from fetalbeat.detection.filters import median, samples, smooth
from fetalbeat.detection.noise import local_variance, residue_variance, whiten
from fetalbeat.detection.peaks import NO_BEATS, Beats, find_beats
from fetalbeat.detection.rhythm import Rhythm
from fetalbeat.detection.stacking import around, lay, taper, typical
from fetalbeat.results import Floats

RHYTHM = Rhythm(
    shortest_s=0.235,  # 240 bpm, with room for its variation
    longest_s=1.26,  # 50 bpm: a deep deceleration must stay in range
    variability=0.015,
    steady=0.25,
    irregular=0.001,
    appearing=1e-3,
)
SEARCH_HZ = ((12.0, 45.0), (25.0, 70.0))
MATCHED_HZ = (10.0, 80.0)
QRS_REACH_S = 0.048
MISFIT = 0.3
FIRST_Z = 2.5


def search_fetal_beats(residual: Floats, maternal: Floats, blind: Floats) -> Beats:
    """Look for a rhythm of spikes of either polarity, knowing nothing of their shape."""
    best = NO_BEATS
    span = samples(0.6)
    for band in SEARCH_HZ:
        output = whiten(residual, band)
        background = local_variance(output)
        variance = background + residue_variance(output, background, maternal) + blind
        level = np.sqrt(median(background[::8]))
        for signed in (output, -output):
            clear = (signed * level / np.sqrt(np.maximum(variance, level**2)))[
                : output.size // span * span
            ]
            height = max(0.9 * median(clear.reshape(-1, span).max(axis=1)), FIRST_Z * level)
            beats = find_beats(signed, variance, np.full(output.size, height), RHYTHM)
            if len(beats) >= 4 and beats.log_odds > best.log_odds:
                best = beats
    return best


def match_fetal_beats(residual: Floats, maternal: Floats, blind: Floats, beats: Beats) -> Beats:
    """Find the beats again, with their own typical shape as the filter."""
    if len(beats) < 4:
        return NO_BEATS
    reach = samples(QRS_REACH_S)
    white = whiten(residual, MATCHED_HZ, residual - model_fetal_ecg(residual, beats))
    rows = around(white, beats.times, reach)
    trust = beats.probability / (beats.noise**2 + median(beats.noise) ** 2)
    shape = trust @ rows * taper(2 * reach + 1, reach // 2)
    shape /= np.linalg.norm(shape) + 1e-12
    output = np.correlate(white, shape, "same")
    heights = rows @ shape
    expected = _running(heights, trust, beats.times, output.size)

    background = local_variance(output)
    variance = background + residue_variance(output, background, maternal)
    # What the shape leaves unexplained at a peak tells of noise too brief for the background.
    misfit = np.maximum(smooth(white * white, reach) * shape.size - output * output, 0.0)
    misfit *= median(background[::8]) / (median(misfit[::8]) + 1e-12)
    variance = (1 - MISFIT) * variance + MISFIT * misfit + blind
    return find_beats(output, variance, expected, RHYTHM)


NEAR_S = 4.0


def _running(heights: Floats, trust: Floats, times: Floats, length: int) -> Floats:
    usual = median(heights)
    near = trust / (1 + ((times[:, None] - times) / samples(NEAR_S)) ** 4)
    prior = 2 * trust.mean()
    local = (near @ np.clip(heights, 0.4 * usual, 2 * usual) + prior * usual) / (
        near.sum(axis=1) + prior
    )
    return np.interp(np.arange(length), times, local)


def model_fetal_ecg(residual: Floats, beats: Beats) -> Floats:
    """The typical fetal QRS at each fetal beat."""
    if len(beats) < 4:
        return np.zeros(residual.size)
    reach = samples(QRS_REACH_S)
    shape = typical(around(residual, beats.times, reach)) * taper(2 * reach + 1, reach // 3)
    return lay(np.outer(beats.probability, shape), beats.times - reach, residual.size)
