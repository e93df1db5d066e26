"""The level that the fetal rate keeps between events."""

import numpy as np

from fetalbeat.results import Floats
from fetalbeat.trace.conventions import (
    BASELINE_NEEDS_S,
    BASELINE_WINDOW_S,
    EVENT_BPM,
    PROLONGED_S,
    RATE_SHIFT_S,
    SAMPLES_PER_S,
)
from fetalbeat.trace.gaps import bridge_short_gaps, runs

_STEP_S = 30  # the level moves so slowly that straight lines may join estimates this far apart


def find_baseline(fhr_bpm: Floats) -> Floats:
    """The baseline at each sample of a 4 Hz trace; NaN where the trace cannot support one.

    It is the median of the ten minutes around, which short events hardly move. An event of over
    five minutes would take that median with it, so prolonged ones are first found against a window
    twice as long, and replaced by the level around them.
    """
    away = np.abs(bridge_short_gaps(fhr_bpm) - _level(fhr_bpm, 2 * RATE_SHIFT_S)) > EVENT_BPM
    prolonged = np.zeros(fhr_bpm.size, np.bool_)
    for start, stop in runs(away):
        prolonged[start:stop] = PROLONGED_S < (stop - start) / SAMPLES_PER_S < RATE_SHIFT_S
    around_bpm = _level(np.where(prolonged, np.nan, fhr_bpm), 2 * RATE_SHIFT_S)
    return _level(np.where(prolonged, around_bpm, fhr_bpm), BASELINE_WINDOW_S)


def _level(fhr_bpm: Floats, window_s: int) -> Floats:
    """A running median, wherever the rate stays near it for long enough."""
    window, step = window_s * SAMPLES_PER_S, _STEP_S * SAMPLES_PER_S
    needed = BASELINE_NEEDS_S * SAMPLES_PER_S
    centres = np.arange(0, fhr_bpm.size + step, step)
    levels = np.full(centres.size, np.nan)
    for index, centre in enumerate(centres.tolist()):
        start = max(0, min(centre - window // 2, fhr_bpm.size - window))  # whole at the ends too
        rates = fhr_bpm[start : start + window]
        rates = rates[~np.isnan(rates)]
        if rates.size >= needed:
            median = np.median(rates)
            if np.count_nonzero(np.abs(rates - median) <= EVENT_BPM) >= needed:
                levels[index] = median
    return np.asarray(np.interp(np.arange(fhr_bpm.size), centres, levels))
