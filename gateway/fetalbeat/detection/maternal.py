"""The mother's beats."""

import numpy as np

from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.evidence import Match
from fetalbeat.detection.filters import band_pass, median, samples, smooth
from fetalbeat.detection.noise import local_variance
from fetalbeat.detection.peaks import find_beats
from fetalbeat.detection.rhythm import Rhythm
from fetalbeat.detection.stacking import around, off_centre, taper, typical
from fetalbeat.results import Floats

RHYTHM = Rhythm(
    shortest_s=0.33,  # 160 bpm, and a premature beat
    longest_s=1.65,  # 40 bpm, breathing out
    variability=0.05,
    steady=0.25,
    irregular=0.005,
    appearing=1e-3,
)
ENVELOPE_HZ = (7.0, 22.0)  # an adult QRS has most of its energy here, a fetal one little
MATCHED_HZ = (8.0, 40.0)
QRS_REACH_S = 0.08
NOISE_REACH_S = 0.75  # long enough that her own QRS is a small part of it
FEWEST_BEATS = 3


def find_maternal_beats(clean: Floats, blind: Floats) -> Beats:
    """Find the rhythm that rules the adult QRS band. `blind` is a variance added at gaps."""
    envelope = np.sqrt(smooth(band_pass(clean, *ENVELOPE_HZ) ** 2, samples(0.04)) + 1e-9)
    span = min(samples(RHYTHM.longest_s), envelope.size)
    tallest = median(envelope[: envelope.size // span * span].reshape(-1, span).max(axis=1))
    floor = np.partition(envelope[::4], envelope.size // 13)[envelope.size // 13]
    envelope = smooth(envelope, samples(0.02)) - floor
    height = 0.85 * (tallest - floor)
    variance = np.minimum(local_variance(envelope, NOISE_REACH_S), (height / 3) ** 2 + 1e-9)
    beats = find_beats(Match(envelope, variance + blind, np.full(clean.size, height)), RHYTHM)
    return refine_maternal_beats(clean, blind, beats)


def refine_maternal_beats(clean: Floats, blind: Floats, beats: Beats) -> Beats:
    """Find the beats again, with their own typical shape as the filter, until they settle."""
    band = band_pass(clean, *MATCHED_HZ)
    reach = samples(QRS_REACH_S)
    for _ in range(3):
        if len(beats) < FEWEST_BEATS:
            return NO_BEATS
        times = beats.times + off_centre(typical(around(band, beats.times, reach)))
        shape = typical(around(band, times, reach)) * taper(2 * reach + 1, reach // 2)
        output = np.correlate(band, shape / (np.linalg.norm(shape) + 1e-12), "same")
        height = np.full(clean.size, median(around(output, times, 0)[:, 0]))
        variance = local_variance(output, NOISE_REACH_S) + blind
        beats = find_beats(Match(output, variance, height), RHYTHM)
        if len(beats) == times.size and np.abs(beats.times - times).max() < samples(0.02):
            break
    return beats
