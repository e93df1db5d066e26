"""Two ways to remove the mother from the matrix of her stacked beats."""

from collections.abc import Callable

import numpy as np

from fetalbeat.published.filters import butterworth
from fetalbeat.published.peaks import Indices, principal_part, stack, unstack
from fetalbeat.results import Floats

BEFORE, AFTER = 0.35, 0.75  # of the median interval
COMPONENTS = 3
SMOOTHING_HZ = 50
NOISE_MULTIPLE = 1.5
MOST_VECTORS = 0.1  # of the number of beats: each vector takes that share of the fetus too


def cancel_by_pca(lead: Floats, maternal: Indices) -> Floats:
    """Subtract the mean beat and three principal components, then smooth the joins."""
    residual = _on_stack(lambda rows: rows - principal_part(rows, COMPONENTS), lead, maternal)
    return butterworth(residual, below_hz=SMOOTHING_HZ)


def cancel_by_projection(lead: Floats, maternal: Indices) -> Floats:
    """Project out the strongest column, again and again, until none stands above the noise."""
    return _on_stack(_project_out, lead, maternal)


def _project_out(rows: Floats) -> Floats:
    for _ in range(max(round(MOST_VECTORS * len(rows)), 1)):
        sizes = np.linalg.norm(rows, axis=0)
        if sizes.max() <= NOISE_MULTIPLE * np.median(sizes):
            break
        vector = rows[:, sizes.argmax()] / sizes.max()
        rows = rows - np.outer(vector, vector @ rows)
    return rows


def _on_stack(cancel: Callable[[Floats], Floats], lead: Floats, maternal: Indices) -> Floats:
    if len(maternal) < 3:
        return lead
    interval = float(np.median(np.diff(maternal)))
    before, after = round(BEFORE * interval), round(AFTER * interval)
    return unstack(cancel(stack(lead, maternal, before, after)), maternal, before, lead)
