"""A heart's ECG as a sum of Gaussian waves (McSharry et al. 2003), with abdominal proportions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fetalbeat_sim.synthetic.rhythm import BREATHING_HZ, Floats
from fetalbeat_wire import FS

_REACH_S = 0.7  # no wave of a beat lies further from its R peak


class Wave(NamedTuple):
    """One deflection. Its time is from the R peak, and its height relative to R's."""

    time_s: float
    width_s: float
    height: float
    follows_rate: bool = False
    """P and T draw closer to R as the rate rises; the QRS keeps its width."""


@dataclass(frozen=True)
class Shape:
    """P, Q, R, S and T, as they are at one beat interval."""

    interval_s: float
    waves: tuple[Wave, ...]

    def with_heights(self, *heights: float) -> "Shape":
        """The same heart, seen from elsewhere."""
        waves = (wave._replace(height=h) for wave, h in zip(self.waves, heights, strict=True))
        return Shape(self.interval_s, tuple(waves))


MATERNAL = Shape(
    interval_s=0.75,
    waves=(
        Wave(-0.150, 0.022, 0.07, follows_rate=True),
        Wave(-0.024, 0.008, -0.14),
        Wave(0.0, 0.0095, 1.0),
        Wave(0.025, 0.010, -0.42),
        Wave(0.190, 0.055, 0.06, follows_rate=True),  # T rises more slowly than it falls
        Wave(0.245, 0.035, 0.12, follows_rate=True),
    ),
)
FETAL = Shape(
    interval_s=0.43,
    waves=(
        Wave(-0.085, 0.011, 0.07, follows_rate=True),
        Wave(-0.012, 0.004, -0.25),
        Wave(0.0, 0.0045, 1.0),
        Wave(0.013, 0.005, -0.45),
        Wave(0.165, 0.028, 0.06, follows_rate=True),
    ),
)
# From the flank, the mother's S outweighs her R, and the fetus is upside down.
MATERNAL_FROM_FLANK = MATERNAL.with_heights(0.04, -0.05, 0.45, -0.8, 0.03, 0.08)
FETAL_FROM_FLANK = FETAL.with_heights(-0.04, 0.5, -0.75, 0.15, -0.04)


def draw_ecg(shape: Shape, beats_s: Floats, start: int, stop: int) -> Floats:
    """Samples start to stop of an ECG whose R peaks, about 1 high, fall at these times."""
    first, last = np.searchsorted(beats_s, [start / FS - _REACH_S, stop / FS + _REACH_S])
    numbers = np.arange(first, last)
    times_s = beats_s[numbers, None]
    intervals_s = times_s - beats_s[np.maximum(numbers - 1, 0), None]
    intervals_s[numbers == 0] = shape.interval_s
    stretch = np.sqrt(intervals_s / shape.interval_s).clip(0.6, 1.4)  # Bazett's rule

    ecg = np.zeros(stop - start)
    for order, wave in enumerate(shape.waves):
        scale = stretch if wave.follows_rate else 1.0
        centres_s = times_s + wave.time_s * scale
        reach = round(6 * wave.width_s * FS)
        samples = np.rint(centres_s * FS).astype(int) + np.arange(-reach, reach + 1)
        # Breathing turns the heart's axis, so each wave swells at its own point of the breath.
        heights = wave.height * (1 + 0.07 * np.sin(2 * np.pi * BREATHING_HZ * times_s + order))
        values = heights * np.exp(-0.5 * ((samples / FS - centres_s) / (wave.width_s * scale)) ** 2)
        inside = (samples >= start) & (samples < stop)
        ecg += np.bincount(samples[inside] - start, values[inside], ecg.size)
    return ecg
