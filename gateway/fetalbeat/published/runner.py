"""Run a method on a recording of any length, around its gaps.

The papers treat about a minute of unbroken signal, so that is what each method is given.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.published.peaks import NO_BEATS, Found, Indices
from fetalbeat.reconstruction import rebuild_each
from fetalbeat.results import Floats
from fetalbeat_wire import FS, Frame

# Each is a module of the same name, with a `find_beats` from rows of signal to `Found`.
METHODS = ("double-clustering", "min-max-min", "max-min-medoids", "pca-op-merge", "maternal-fusion")
MULTI_LEAD = ("pca-op-merge", "maternal-fusion")

STRETCH_MS = 60_000
CONTEXT_MS = 2000  # shown to a method on both sides of a cut, so that no beat is lost there
SHORTEST_MS = 3000  # a few beats of the mother's, without which no method can begin
BRIDGED_MS = 200  # a gap this short hides at most one beat, and is drawn as a straight line
SAME_BEAT_MS = 100
FLAT_UV = 1e-3  # below any front end's resolution


@dataclass(frozen=True, eq=False)
class Detection:
    """Beats in seconds from the first sample."""

    fetal_s: Floats
    maternal_s: Floats
    fetal_uv: Floats
    """The waveform that the method takes for the fetus's ECG; NaN where it did not look."""


def detect(method: str, leads_uv: ArrayLike, *, frames: Iterable[Frame] | None = None) -> Detection:
    """Find both hearts' beats in leads × samples at 1 kHz, in which NaN is a gap.

    Given the ``frames`` that carried the lead, double-clustering begins, as published, from their
    three reconstructions. Their first frame is the lead's first second.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; use one of {', '.join(METHODS)}")
    rows = np.atleast_2d(np.asarray(leads_uv, dtype=np.float64))
    if len(rows) > 1 and method not in MULTI_LEAD:
        raise ValueError(f"{method} takes one lead, not {len(rows)}")
    if frames is not None and method == "double-clustering":
        rows = rebuild_each(frames).astype(np.float64)
    return detect_in_rows(method, rows)


def detect_in_rows(method: str, rows: Floats) -> Detection:
    """Like ``detect``; double-clustering's rows are reconstructions of one lead."""
    module = import_module(f"{__package__}.{method.replace('-', '_')}")  # scikit-learn loads slowly
    found = around_gaps(module.find_beats, rows)
    return Detection(found.fetal / FS, found.maternal / FS, found.fetal_uv)


def around_gaps(find_beats: Callable[[Floats], Found], rows: Floats) -> Found:
    """Apply a method to each stretch of signal, and join the results."""
    is_signal = np.isfinite(rows).sum(axis=0) > 0
    fetal, maternal = [NO_BEATS], [NO_BEATS]
    waveform = np.full(rows.shape[1], np.nan)
    for shown, kept in _stretches(np.flatnonzero(is_signal)):
        live = [bridge(row) for row in rows[:, shown] if _has_signal(row)]
        if live:
            found = find_beats(np.array(live))
            waveform[kept] = found.fetal_uv[kept.start - shown.start : kept.stop - shown.start]
            for beats, joined in ((found.fetal, fetal), (found.maternal, maternal)):
                joined.append(_after(joined[-1], beats + shown.start, kept))
    waveform[~is_signal] = np.nan
    fetal_at, maternal_at = np.concatenate(fetal), np.concatenate(maternal)
    return Found(fetal_at[is_signal[fetal_at]], maternal_at[is_signal[maternal_at]], waveform)


def _stretches(valid: Indices) -> Iterator[tuple[slice, slice]]:
    """What to show a method, and the part of that in which its result is kept."""
    for run in np.split(valid, np.flatnonzero(np.diff(valid) > BRIDGED_MS) + 1):
        if len(run) >= SHORTEST_MS:
            first, end = int(run[0]), int(run[-1]) + 1
            count = max(round((end - first) / STRETCH_MS), 1)
            for start, stop in pairwise(np.linspace(first, end, count + 1, dtype=int).tolist()):
                shown = slice(max(start - CONTEXT_MS, first), min(stop + CONTEXT_MS, end))
                yield shown, slice(start, stop)


def _has_signal(row: Floats) -> bool:
    known = row[np.isfinite(row)]
    return len(known) >= SHORTEST_MS and bool(np.ptp(known) > FLAT_UV)


def bridge(row: Floats) -> Floats:
    """Draw straight lines across the gaps of a lead."""
    known = np.flatnonzero(np.isfinite(row))
    return np.interp(np.arange(len(row)), known, row[known])


def _after(earlier: Indices, beats: Indices, kept: slice) -> Indices:
    """The beats of one stretch. Two stretches may place a beat on either side of their cut."""
    start = kept.start - SAME_BEAT_MS
    if len(earlier):
        start = max(start, earlier[-1] + SAME_BEAT_MS)
    return beats.compress((beats >= start) & (beats < kept.stop))
