"""Filters matched to the fetal QRS, in noise whose level and colour change by the moment."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fetalbeat.detection.beats import Beats
from fetalbeat.detection.evidence import Match
from fetalbeat.detection.filters import (
    frequencies,
    line_gain,
    median,
    samples,
    signal_of,
    smooth,
    spectrum_of,
)
from fetalbeat.detection.noise import local_variance, variance_with_residue, whitening_gain
from fetalbeat.detection.stacking import around, lay, off_centre, taper, typical
from fetalbeat.results import Floats

BAND_HZ = (8.0, 100.0)
SPLIT_HZ = (36.0, 48.0)  # muscle bursts and maternal residue often spare one side of this
PEAK_HZ = 28.0  # where a typical fetal QRS has most of its energy
QRS_REACH_S = 0.048
STEADY_HEIGHT_S = 4.0  # the fetal QRS keeps its height for about this long, on either side
MISFIT_SHARE = 0.1


class Residual:
    """What is left of a lead when the mother's ECG is cancelled, ready to be filtered."""

    def __init__(self, signal: Floats, maternal: Beats, blind: Floats) -> None:
        self.signal = signal
        self._maternal = maternal.times
        self._blind = blind
        spectrum = spectrum_of(signal)
        # Lines that the mother's own spectrum hid show now.
        gain = whitening_gain(signal, spectrum.size, BAND_HZ)
        self._white = spectrum * gain * line_gain(spectrum)
        self._gain = gain

    def match_any_shape(self) -> Iterator[Match]:
        """Match a typical QRS in each of its four forms: up, down, up-down and down-up."""
        frequency = frequencies(self._white.size) / PEAK_HZ
        output, variance = self._filter(self._gain * frequency * np.exp(-frequency))
        noise = np.sqrt(variance)
        level = np.full(output.size, median(noise[::8]))
        variance += self._blind
        yield from (Match(output, variance, level), Match(-output, variance, level))
        odd = signal_of(spectrum_of(output / noise) * 1j, output.size) * noise
        yield from (Match(odd, variance, level), Match(-odd, variance, level))

    def match_shape_of(self, beats: Beats, before: Match) -> Match:
        """Match the mean shape of beats that were found with the filter `before`."""
        reach = samples(QRS_REACH_S)
        white = signal_of(self._white, self.signal.size)
        noise = before.variance[beats.indices]
        trust = beats.probability / (noise + median(noise))
        # A beat's time is the middle of its energy, whichever wave it was first found by.
        times = beats.times + off_centre(trust @ around(white, beats.times, reach))
        shape = trust @ around(white, times, reach) * taper(2 * reach + 1, reach // 2)
        shape /= np.linalg.norm(shape) + 1e-30
        centred = np.zeros(2 * self._white.size - 2)
        centred[np.arange(-reach, reach + 1)] = shape
        output, variance = self._filter(np.fft.rfft(centred))

        # What the shape leaves unexplained tells of noise too brief for the running variance.
        misfit = smooth(white * white, reach) * shape.size - np.correlate(white, shape, "same") ** 2
        misfit = np.maximum(misfit, 0.0) / variance
        variance *= 1 - MISFIT_SHARE + MISFIT_SHARE * misfit / (median(misfit[::8]) + 1e-12)
        heights = _running(around(output, times, 0)[:, 0], trust, times)
        expected = np.interp(np.arange(output.size), times, heights)
        return Match(output, variance + self._blind, expected)

    def _filter(self, shape: np.ndarray) -> tuple[Floats, Floats]:
        """Filter each band apart, and weigh them at each moment by the inverse of their noise."""
        power = shape.real**2 + shape.imag**2
        filtered = self._white * shape.conj()
        total, weights = np.zeros(self.signal.size), np.full(self.signal.size, 1e-30)
        for band in _bands(shape.size):
            share = band @ power / (power.sum() + 1e-30)
            part = signal_of(filtered * band, self.signal.size)
            weight = share / variance_with_residue(part, self._maternal)
            total += weight * part
            weights += weight * share
        output = total / weights
        # The bands overlap, so their variances do not simply add.
        scale = median(local_variance(output * np.sqrt(weights))[::16])
        return output, scale / weights


def model_fetal_ecg(residual: Floats, beats: Beats) -> Floats:
    """The typical fetal QRS at each fetal beat."""
    reach = samples(QRS_REACH_S)
    shape = typical(around(residual, beats.times, reach)) * taper(2 * reach + 1, reach // 3)
    return lay(np.outer(beats.probability, shape), beats.times - reach, residual.size)


@lru_cache(maxsize=32)
def _bands(bins: int) -> tuple[Floats, Floats]:
    upper = np.interp(frequencies(bins), SPLIT_HZ, (0.0, 1.0))
    return 1 - upper, upper


def _running(heights: Floats, trust: Floats, times: Floats) -> Floats:
    """The height to expect at each beat: its neighbours', drawn toward the whole window's."""
    usual = abs(median(heights))
    apart = ((times[:, None] - times) / samples(STEADY_HEIGHT_S)) ** 2
    near = trust / (1 + apart * apart)
    prior = 2 * trust.mean()
    total = near @ np.clip(heights, -usual, 2 * usual) + prior * usual
    running: Floats = np.maximum(total / (near.sum(axis=1) + prior), 0.4 * usual)
    return running
