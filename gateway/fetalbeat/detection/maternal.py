"""The mother's beats."""

import numpy as np

from fetalbeat.detection.filters import band_pass, median, samples, smooth
from fetalbeat.detection.noise import local_variance
from fetalbeat.detection.peaks import NO_BEATS, Beats, find_beats
from fetalbeat.detection.rhythm import Rhythm
from fetalbeat.detection.stacking import around, taper, typical
from fetalbeat.results import Floats

RHYTHM = Rhythm(
    shortest_s=0.33,  # 160 bpm, and a premature beat
    longest_s=1.65,  # 40 bpm, breathing out
    variability=0.05,
    steady=0.15,
    irregular=0.003,
    appearing=1e-3,
)
ENVELOPE_HZ = (5.0, 20.0)  # an adult QRS has most of its energy here, a fetal one little
MATCHED_HZ = (6.0, 35.0)
QRS_REACH_S = 0.08


def find_maternal_beats(clean: Floats, blind: Floats) -> Beats:
    """Find the rhythm that rules the adult QRS band. `blind` is a variance added at gaps."""
    envelope = np.sqrt(smooth(band_pass(clean, *ENVELOPE_HZ) ** 2, samples(0.04)) + 1e-9)
    span = min(samples(1.5), envelope.size)
    tallest = median(envelope[: envelope.size // span * span].reshape(-1, span).max(axis=1))
    floor = np.quantile(envelope[::4], 0.3)
    envelope = smooth(envelope, samples(0.02)) - floor
    expected = np.full(clean.size, 0.85 * (tallest - floor))
    variance = local_variance(envelope, 0.75) + blind
    beats = find_beats(
        envelope, np.minimum(variance, (expected / 3) ** 2 + blind + 1e-9), expected, RHYTHM
    )
    return match_maternal_beats(clean, blind, beats, 2)


def match_maternal_beats(clean: Floats, blind: Floats, beats: Beats, passes: int) -> Beats:
    """Find the beats again, with their own typical shape as the filter."""
    band = band_pass(clean, *MATCHED_HZ)
    reach = samples(QRS_REACH_S)
    for _ in range(passes):
        if len(beats) < 3:
            return NO_BEATS
        shape = typical(around(band, beats.times, reach))
        energy = shape**2
        off_centre = energy @ np.arange(-reach, reach + 1) / (energy.sum() + 1e-12)
        times = beats.times + off_centre
        shape = typical(around(band, times, reach)) * taper(2 * reach + 1, reach // 2)
        output = np.correlate(band, shape / (np.linalg.norm(shape) + 1e-12), "same")
        height = median(around(output, times, 0)[:, 0])
        variance = local_variance(output, 0.75)
        beats = find_beats(output, variance + blind, np.full(clean.size, height), RHYTHM)
    return beats
