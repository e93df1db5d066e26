"""The quarter seconds of readings, laid on a 4 Hz grid."""

import numpy as np

from fetalbeat.results import TRACE_PERIOD_S, Floats

QUARTERS = 4
_LONGEST_SECOND_S = 1.05  # a slow sample clock stretches a window; any more is a gap


def on_grid(times_s: Floats, quarters: np.ndarray, grid_s: Floats) -> Floats:
    """Lay the four values of each reading that begins at `times_s`, with NaN in the gaps.

    A sample clock that is off makes readings drift against the grid, so each slot takes the
    quarter second that holds its middle.
    """
    trace = np.full(len(grid_s), np.nan)
    if len(times_s):
        middle_s = grid_s + TRACE_PERIOD_S / 2
        row = np.maximum(np.searchsorted(times_s, middle_s, "right") - 1, 0)
        into_s = middle_s - times_s[row]
        covered = (into_s >= 0) & (into_s < _LONGEST_SECOND_S)
        quarter = np.minimum(into_s[covered] // TRACE_PERIOD_S, QUARTERS - 1).astype(int)
        trace[covered] = quarters[row[covered], quarter]
    return trace
