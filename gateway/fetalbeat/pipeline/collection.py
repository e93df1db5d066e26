"""Readings gathered into the analysis of a whole recording."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.results import TRACE_PERIOD_S, Analysis, Floats, Reading


def collect(readings: Sequence[Reading], duration_s: float) -> Analysis:
    """Join readings in time order. Seconds that have none are gaps."""
    starts = np.array([reading.time_s for reading in readings])
    fhr = _trace(starts, [reading.fhr_trace_bpm for reading in readings], duration_s)
    mhr = _trace(starts, [reading.mhr_trace_bpm for reading in readings], duration_s)
    return Analysis(
        fetal_beats_s=np.array([beat for reading in readings for beat in reading.fetal_beats_s]),
        maternal_beats_s=np.array([b for reading in readings for b in reading.maternal_beats_s]),
        fhr_bpm=_median(fhr),
        mhr_bpm=_median(mhr),
        coverage=float(np.isfinite(fhr).sum() / max(fhr.size, 1)),
        quality=sum(reading.quality for reading in readings) / max(len(readings), 1),
        fhr_trace_bpm=fhr,
        mhr_trace_bpm=mhr,
        readings=tuple(readings),
    )


def _trace(starts_s: Floats, quarters: list[tuple[float | None, ...]], duration_s: float) -> Floats:
    """The nearest value at each step: with a sample clock that is off, readings drift."""
    grid_s = np.arange(0.0, duration_s, TRACE_PERIOD_S)
    if not quarters:
        return np.full(grid_s.size, np.nan)
    times_s = (starts_s[:, None] + TRACE_PERIOD_S * np.arange(4)).ravel()
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, grid_s)
    values = np.array(quarters, dtype=np.float64).ravel()[nearest]
    return np.where(np.abs(times_s[nearest] - grid_s) < 0.75 * TRACE_PERIOD_S, values, np.nan)


def _median(trace_bpm: Floats) -> float | None:
    shown = trace_bpm[np.isfinite(trace_bpm)]
    return float(np.median(shown)) if shown.size else None
