"""Runs and gaps in a sampled signal."""

import numpy as np
from numpy.typing import NDArray

from fetalbeat.results import Floats
from fetalbeat.trace.conventions import EVENT_S, SAMPLES_PER_S


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop index of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridge_short_gaps(fhr_bpm: Floats) -> Floats:
    """Draw a line over each gap too short to hide an event: to find events, never to be shown."""
    bridged = fhr_bpm.copy()
    for start, stop in runs(np.isnan(fhr_bpm)):
        if start > 0 and stop < fhr_bpm.size and stop - start <= EVENT_S * SAMPLES_PER_S:
            line = np.linspace(fhr_bpm[start - 1], fhr_bpm[stop], stop - start + 2)
            bridged[start:stop] = line[1:-1]
    return bridged
