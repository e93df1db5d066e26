"""How near a reconstruction is to what was sent, as the double-clustering paper measures it."""

import numpy as np
from numpy.typing import NDArray


def snr_db(sent: NDArray[np.floating], rebuilt: NDArray[np.floating]) -> float:
    """The signal's energy, its mean included, over the error's; NaN for a flat line."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.square(sent).sum() / np.square(rebuilt - sent).sum()))
