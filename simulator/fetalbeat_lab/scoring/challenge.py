"""Events 4 and 5 of the PhysioNet/CinC Challenge 2013, as its scoring program has them.

The Challenge's web page describes other windows and calls event 5 milliseconds. Its program, which
made the published scores, runs WFDB's ``tach -n 12`` and ``mxm``; that is the variant here.
"""

import math

import numpy as np

from fetalbeat_lab.scoring.beats import Floats

_RATES = 12
_SETTLING_RATES = 2


def event_4(detected_s: Floats, reference_s: Floats) -> float:
    """The mean squared error of the heart rate, in bpm²; NaN if too few beats give no rate."""
    start_s, stop_s = float(reference_s[0]), float(reference_s[-1])
    detected = _tachometer(detected_s, start_s, stop_s)[_SETTLING_RATES:]
    reference = _tachometer(reference_s, start_s, stop_s)[_SETTLING_RATES:]
    errors = [(a - b) ** 2 for a, b in zip(detected, reference, strict=False)]
    return float(np.mean(errors)) if errors else math.nan


def event_5(detected_s: Floats, reference_s: Floats) -> float:
    """The RMS error of the beat intervals, in percent of the mean reference interval."""
    inside = (detected_s[1:] >= reference_s[0]) & (detected_s[1:] <= reference_s[-1])
    if not inside.any():
        return math.nan
    ends_s = reference_s[1:]  # an interval is timed by the beat that ends it
    nearest = np.searchsorted((ends_s[:-1] + ends_s[1:]) / 2, detected_s[1:][inside])
    paired = np.diff(reference_s)[nearest]
    errors = np.diff(detected_s)[inside] - paired
    return float(100 * np.sqrt(np.mean(errors**2)) / paired.mean())


def _tachometer(beats_s: Floats, start_s: float, stop_s: float) -> list[float]:
    """Rates at even steps, from the fractional beats within a step on either side.

    Like ``tach``, it counts steps from time 0, ends where the beats do, and repeats the last rate
    in place of one that differs from it by over three times the running mean of such differences.
    """
    beats_s = beats_s[beats_s >= start_s]
    if beats_s.size < 2:
        return []
    step_s = (stop_s - start_s) / _RATES
    first = int(start_s / step_s)
    rates, rate, usual_change = [], 80.0, 40.0  # tach's starting values
    for step in range(first, first + _RATES):
        window_s = ((step - 1) * step_s, (step + 1) * step_s)
        if window_s[1] > beats_s[-1] + 1e-9:
            break
        if window_s[0] < beats_s[0]:
            measured = 60 / max(beats_s[0] - start_s, beats_s[1] - beats_s[0])
        else:
            before, after = np.interp(window_s, beats_s, np.arange(beats_s.size))
            measured = 60 * (after - before) / (2 * step_s)
        change = abs(measured - rate)
        if change <= 3 * usual_change:
            rate = measured
        usual_change = max(usual_change + (change - usual_change) / 20, 1.0)
        rates.append(rate)
    return rates
