"""When the two hearts beat."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

PERIOD_S = 0.25
BREATHING_HZ = 0.27
_SETTLED_S = 75  # the first minute has no event, so that a short recording has a steady rate


def beats_along(rate_bpm: ArrayLike, period_s: float = PERIOD_S, *, phase: float = 0.5) -> Floats:
    """The beats of a heart that follows this rate, the first after ``phase`` of an interval."""
    cycles = np.append(0, np.cumsum(np.asarray(rate_bpm) / 60 * period_s))
    times_s = np.arange(cycles.size) * period_s
    return np.asarray(np.interp(np.arange(phase, cycles[-1]), cycles, times_s))


def fetal_rate(duration_s: float, baseline_bpm: float, random: np.random.Generator) -> Floats:
    """An active fetus: normal variability, frequent accelerations, an occasional deceleration."""
    times_s = _times(duration_s)
    rate = np.full(times_s.size, float(baseline_bpm))
    for scale_s, size_bpm in ((0.75, 0.8), (4, 2.2), (13, 2.4), (400, 1.5)):
        rate += size_bpm * _meander(times_s, scale_s, random)

    start_s, count = _SETTLED_S + random.uniform(0, 20), 0
    while start_s < duration_s:
        count += 1
        is_deceleration = count % 4 == 3
        size_bpm = -random.uniform(32, 45) if is_deceleration else random.uniform(21, 28)
        length_s = random.uniform(55, 80) if is_deceleration else random.uniform(42, 58)
        span = slice(*np.searchsorted(times_s, [start_s, start_s + length_s]))
        progress = (times_s[span] - start_s) / length_s
        # The change is quicker than the recovery, and its top is broad.
        rate[span] += size_bpm * np.tanh(2 * np.sin(np.pi * progress**0.85) ** 2) / np.tanh(2)
        start_s += length_s + random.uniform(70, 150)
    return rate


def maternal_rate(duration_s: float, baseline_bpm: float, random: np.random.Generator) -> Floats:
    """A mother at rest, whose rate swings with her breathing."""
    times_s = _times(duration_s)
    breathing = 2.0 * np.sin(2 * np.pi * BREATHING_HZ * times_s)
    drift = 1.5 * _meander(times_s, 5, random) + 2.0 * _meander(times_s, 60, random)
    return np.asarray(baseline_bpm + breathing + drift)


def _meander(times_s: Floats, scale_s: float, random: np.random.Generator) -> Floats:
    """A smooth random curve of about unit size, which turns every ``scale_s`` or so."""
    knot, fraction = np.divmod(times_s / scale_s, 1)
    at = knot.astype(int)
    heights = random.standard_normal(at.max(initial=0) + 2).clip(-2, 2)
    return np.asarray(heights[at] + np.diff(heights)[at] * np.sin(np.pi / 2 * fraction) ** 2)


def _times(duration_s: float) -> Floats:
    return np.arange(0, duration_s + PERIOD_S, PERIOD_S, dtype=np.float64)
