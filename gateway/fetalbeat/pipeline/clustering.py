"""The double-clustering method over a live window."""

from dataclasses import replace

import numpy as np

from fetalbeat import published
from fetalbeat.detection.fetal import RHYTHM
from fetalbeat.detection.window import Findings, examine
from fetalbeat.trace.rate import Pulse

AGREE_S = 0.05


def examine_by_clustering(rows_uv: np.ndarray, *, gated: bool = True) -> Findings:
    """Find the beats as published, in a window of the three dictionaries' reconstructions.

    The method finds a rate in anything, the mother's included. So a beat of its is shown only
    where the tracker's gate has passed a beat of the same heart.
    """
    checked = examine(rows_uv.mean(axis=0, keepdims=True))
    beats = published.detect_in_rows("double-clustering", rows_uv.astype(np.float64))
    if not gated:
        intervals_s = (RHYTHM.shortest_s, 2.0)
        fetal, maternal = (Pulse.of(t, intervals_s) for t in (beats.fetal_s, beats.maternal_s))
        return Findings(checked.causes, fetal, maternal, plain=True)
    fetal, confirmed = _confirm(beats.fetal_s, checked.fetal)
    maternal, _ = _confirm(beats.maternal_s, checked.maternal)
    quality = [checked.quality[beat] for beat in confirmed]
    plain = checked.plain and len(confirmed) == len(checked.quality)
    return replace(checked, fetal=fetal, maternal=maternal, quality=quality, plain=plain)


def _confirm(times_s: np.ndarray, passed: Pulse) -> tuple[Pulse, list[int]]:
    """The times that are at a passed beat, and which beats those are."""
    if not times_s.size:
        return Pulse([], []), []
    apart = np.abs(np.array(passed.times_s)[:, None] - times_s)
    beats = np.flatnonzero(apart.min(axis=1) <= AGREE_S)
    linked = np.array(passed.linked, bool)[beats] & (np.diff(beats, prepend=-2) == 1)
    return Pulse(times_s[apart.argmin(axis=1)[beats]].tolist(), linked.tolist()), beats.tolist()
