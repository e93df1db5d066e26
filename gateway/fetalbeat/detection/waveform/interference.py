"""Wander and hum.

Hum is found, not assumed. That covers 50 and 60 Hz, their harmonics, the aliases that the link
folds those to, and a sample clock that is off.
"""

from dataclasses import dataclass, field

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
_EDGE = samples(0.1)  # whole cycles of both 50 and 60 Hz
_STEPS_PER_HZ = 4
_GRID_HZ = np.linspace(0, FS / 2, FS // 2 * _STEPS_PER_HZ + 1)


@dataclass(frozen=True, eq=False)
class Hum:
    """The gain, at each quarter hertz, that cuts each spectral line down to its neighbourhood.

    It is the same for every lead, so that the noise which they share still cancels.
    """

    gain: Floats
    _gains: dict[int, Floats] = field(default_factory=dict)

    def remove_from(self, leads: Floats) -> Floats:
        """Remove it, and wander too."""
        spectra = spectrum_of(_without_trend(leads))
        bins = spectra.shape[1]
        if bins not in self._gains:
            lines = np.interp(frequencies(bins), _GRID_HZ, self.gain)
            self._gains[bins] = lines * band_gain(bins, WANDER_HZ, np.inf)
        spectra *= self._gains[bins]
        return signal_of(spectra, leads.shape[1])


def find_hum(leads: Floats) -> Hum:
    """Find the spectral lines of any of the leads."""
    spectra = spectrum_of(_without_spikes(leads))
    bins = spectra.shape[1]
    gain = np.ones(_GRID_HZ.size)
    for power in spectra.real**2 + spectra.imag**2:
        power = np.interp(_GRID_HZ, frequencies(bins), smooth(power, bins // FS)) + 1e-12
        gain = np.minimum(gain, _line_gain(power))
    return Hum(gain)


@kernel
def _without_trend(leads: Floats) -> Floats:
    """The leads less a line from their start to their end, where a transform would see steps."""
    level, length = np.empty(leads.shape), leads.shape[1]
    for lead in range(len(leads)):
        first = last = 0.0
        for i in range(_EDGE):
            first, last = first + leads[lead, i] / _EDGE, last + leads[lead, -1 - i] / _EDGE
        for i in range(length):
            level[lead, i] = leads[lead, i] - first - i * ((last - first) / length)
    return level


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
