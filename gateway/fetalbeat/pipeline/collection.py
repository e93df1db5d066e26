"""Readings gathered into the analysis of a whole recording."""

from collections.abc import Sequence

import numpy as np

from fetalbeat.results import TRACE_PERIOD_S, Analysis, Floats, Reading
from fetalbeat.trace.grid import on_grid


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
    grid_s = np.arange(0.0, duration_s, TRACE_PERIOD_S)
    return on_grid(starts_s, np.array(quarters, dtype=np.float64), grid_s)


def _median(trace_bpm: Floats) -> float | None:
    shown = trace_bpm[np.isfinite(trace_bpm)]
    return float(np.median(shown)) if shown.size else None
