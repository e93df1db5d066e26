"""A whole recording at once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fetalbeat.detection import fetal, maternal
from fetalbeat.detection.readings import WINDOW_S, Reader
from fetalbeat.detection.window import Findings, examine
from fetalbeat.pipeline.collection import collect
from fetalbeat.results import Analysis, Reading, Status
from fetalbeat.trace.rate import Pulse
from fetalbeat_wire import FS, Frame

BLOCK_S = 20  # the middle of a window, which has signal on both sides


def analyze_leads(
    leads_uv: np.ndarray,
    *,
    method: str = "tracker",
    gated: bool = True,
    frames: Sequence[Frame] | None = None,
) -> Analysis:
    """Analyse one lead, or leads × samples together, at 1 kHz with NaN where invalid.

    `frames` are the lead's own, for a published method that does its own reconstruction.
    Published methods are never gated here.
    """
    leads_uv = np.atleast_2d(leads_uv)
    if method == "tracker":
        readings = _track(leads_uv, gated)
    else:
        readings = _run_published(method, leads_uv, frames)
    return collect(readings, leads_uv.shape[1] / FS)


def _track(leads_uv: np.ndarray, gated: bool) -> list[Reading]:
    seconds = -(-leads_uv.shape[1] // FS)
    reader, readings = Reader(), []
    for first in range(0, seconds, BLOCK_S):
        start = max(0, min(first - (WINDOW_S - BLOCK_S) // 2, seconds - WINDOW_S))
        window = leads_uv[:, start * FS : (start + WINDOW_S) * FS]
        wanted = range(first, min(first + BLOCK_S, seconds))
        readings += reader.track(partial(examine, gated=gated), window, start, wanted)
    return readings


def _run_published(
    method: str, leads_uv: np.ndarray, frames: Sequence[Frame] | None
) -> list[Reading]:
    from fetalbeat import published  # slow to import, and the tracker has no need of it

    if method not in published.METHODS:
        raise ValueError(
            f"there is no method {method!r}; use tracker, {', '.join(published.METHODS)}"
        )
    beats = published.detect(method, leads_uv, frames=frames)
    seconds = -(-leads_uv.shape[1] // FS)
    findings = Findings(
        [Status.NO_FETAL_SIGNAL] * seconds,
        Pulse.of(beats.fetal_s, (fetal.RHYTHM.shortest_s, fetal.RHYTHM.longest_s)),
        Pulse.of(beats.maternal_s, (maternal.RHYTHM.shortest_s, maternal.RHYTHM.longest_s)),
    )
    reader = Reader(seam_s=0.0)
    return [reader.read(findings, 0, second) for second in range(seconds)]
