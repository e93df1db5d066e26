"""What keeps seams out of windows that are solved one by one under the banded Φ.

An error that comes back at every seam is a 60 bpm rhythm, which a tracker may double into a fetal
rate. Narrow atoms make two such errors: they draw slow waves badly, and they droop where the
measurements end. So the slow trend is fitted apart, and the window is widened by margins that are
predicted from its own measurements and thrown away once it is solved.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fetalbeat.reconstruction.linear import estimator_at
from fetalbeat.reconstruction.sensing import Sensing
from fetalbeat_wire import WINDOW

Array = NDArray[np.float32]

MARGIN_BLOCKS = 3  # on each side: 12 ms, the reach of a fetal atom
TREND_DEGREE = 7  # follows waves of up to 2 Hz


@dataclass(frozen=True, eq=False)
class Margins:
    """The widened problem for one banded Φ."""

    sensing: Sensing
    """Φ of the widened window."""
    window: slice
    """Where the true window lies in the widened one."""
    trend_fit: Array
    trend_in_samples: Array
    trend_in_measurements: Array
    predictor: Array
    """From measurements to the sums of the margins' blocks."""
    margins_in_measurements: Array

    def widen(self, measurements: Array) -> tuple[Array, Array]:
        """Split measurements into the trend's samples, and widened measurements of the rest."""
        amounts = self.trend_fit @ measurements
        rest = measurements - amounts @ self.trend_in_measurements
        widened = self.margins_in_measurements @ (self.predictor @ rest)
        widened[MARGIN_BLOCKS : MARGIN_BLOCKS + len(rest)] += rest
        return amounts @ self.trend_in_samples, widened


@cache
def margins_for(sensing: Sensing) -> Margins:
    """Prepare to widen windows that were measured with a banded Φ."""
    block, margin = sensing.block, MARGIN_BLOCKS * sensing.block
    # The band goes on into the margins. Its last row is folded onto its first, to make 256.
    rows = len(sensing.first) + 2 * MARGIN_BLOCKS
    first = np.arange(rows, dtype=np.uint32)
    widened = Sensing(rows, block, first, np.roll(first, -1))
    outside = estimator_at(sensing, np.r_[-margin:0, WINDOW : WINDOW + margin])

    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, WINDOW), TREND_DEGREE)
    measured = sensing.matrix() @ polynomials
    matrices = (
        np.linalg.pinv(measured),
        polynomials.T,
        measured.T,
        outside.reshape(sensing.rows, -1, block).sum(axis=2).T,
        widened.block_matrix()[:, np.r_[:MARGIN_BLOCKS, -MARGIN_BLOCKS:0]],
    )
    return Margins(
        widened,
        slice(margin, margin + WINDOW),
        *(np.ascontiguousarray(matrix, np.float32) for matrix in matrices),
    )
