"""Wander and hum.

Hum is found, not assumed. That covers 50 and 60 Hz, their harmonics, the aliases that the link
folds those to, and a sample clock that is off.
"""

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.waveform.filters import (
    FS,
    band_gain,
    frequencies,
    samples,
    signal_of,
    smooth,
    spectrum_of,
)
from fetalbeat.results import Floats

WANDER_HZ = 3.0  # breathing and electrode drift lie below
LOWEST_MAINS_HZ = 46.0  # 50 Hz, less a slow sample clock and the skirts of a line that swells
NEIGHBOURHOOD_HZ = 6  # on either side: wider than the harmonics of any heart are apart
LINE_HEIGHT = 3.0  # a line has at least this many times the power of its neighbourhood
_STEPS_PER_HZ = 4
_GRID_HZ = np.linspace(0, FS / 2, FS // 2 * _STEPS_PER_HZ + 1)


def find_hum(leads: Floats) -> Floats:
    """The gain, at each quarter hertz, that cuts each spectral line down to its neighbourhood.

    It is the same for every lead, so that the noise which they share still cancels.
    """
    spectra = spectrum_of(_without_spikes(leads))
    bins = spectra.shape[1]
    gain = np.ones(_GRID_HZ.size)
    for power in spectra.real**2 + spectra.imag**2:
        power = np.interp(_GRID_HZ, frequencies(bins), smooth(power, bins // FS)) + 1e-12
        gain = np.minimum(gain, _line_gain(power))
    return gain


def remove_interference(leads: Floats, hum: Floats) -> Floats:
    """Remove wander, and the hum that `find_hum` has found."""
    edge, length = samples(0.1), leads.shape[1]  # whole cycles of both 50 and 60 Hz
    first, last = leads[:, :edge].sum(axis=1) / edge, leads[:, -edge:].sum(axis=1) / edge
    trend = first[:, None] + np.arange(length) * ((last - first) / length)[:, None]
    spectra = spectrum_of(leads - trend)
    bins = spectra.shape[1]
    gain = band_gain(bins, WANDER_HZ, np.inf) * np.interp(frequencies(bins), _GRID_HZ, hum)
    return signal_of(spectra * gain, length)


@kernel
def _without_spikes(leads: Floats) -> Floats:
    """The leads' curvature, with complexes and bursts cut down: their spectra would hide lines."""
    curvature = np.zeros(leads.shape)
    for lead in range(len(leads)):
        x, bent, size = leads[lead], curvature[lead], 0.0
        for i in range(x.size - 2):
            bent[i] = x[i] - 2 * x[i + 1] + x[i + 2]
            size += np.sqrt(abs(bent[i]))
        most = 3 * (size / x.size) ** 2
        for i in range(x.size):
            bent[i] = min(max(bent[i], -most), most)
    return curvature


@kernel
def _line_gain(power: Floats) -> Floats:
    """A line stands above the highest power on one side at least. A comb of harmonics does not."""
    gain = np.ones(power.size)
    near, far = 2 * _STEPS_PER_HZ, NEIGHBOURHOOD_HZ * _STEPS_PER_HZ
    for i in range(int(LOWEST_MAINS_HZ * _STEPS_PER_HZ), power.size):
        below = above = 0.0
        for step in range(near, far + 1):
            below = max(below, power[i - step])
            above = max(above, power[i + step if i + far < power.size else i - step])
        gain[i] = min(1.0, LINE_HEIGHT / 1.5 * min(below, above) / power[i]) ** 2
    return gain
