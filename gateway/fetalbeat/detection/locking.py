"""Whether a rhythm is a second heart, or only an echo of the mother's.

What cancellation leaves of her P, QRS and T waves comes at fixed lags from her beats: once, twice
or three times in two beats. A fetus keeps its own time, and drifts through every lag.
"""

import numpy as np

from fetalbeat.detection.beats import Beats
from fetalbeat.detection.filters import samples, smooth
from fetalbeat.results import Floats

SAME_LAG_S = 0.018  # a P or T wave wanders this much against the QRS
LOCKED_SHARE = 0.22  # of the other beats at the same lag: 1/3 at 3:2, and about 1/20 by chance
NEIGHBOURS = 4  # on either side
NEAR_S = 0.2


def locked(fetal: Beats, maternal: Beats) -> np.ndarray:
    """Which beats keep the mother's time."""
    lags = maternal.distance(fetal.times)
    same = np.abs(lags[:, None] - lags) < samples(SAME_LAG_S)
    share = (same.sum(axis=1) - 1) / max(len(fetal) - 1, 1)
    return _widen(smooth(share, NEIGHBOURS) > LOCKED_SHARE)


def takes_turns(fetal: Beats, maternal: Beats) -> bool:
    """Whether the two rhythms avoid each other, as one heart's normal and ectopic beats do."""
    met = np.abs(maternal.distance(fetal.times)) < samples(NEAR_S)
    by_chance = min(1.0, 2 * NEAR_S * maternal.rate_bpm / 60)
    return bool(met.mean() < by_chance / 2)


def _widen(marked: np.ndarray) -> np.ndarray:
    near: np.ndarray = smooth(marked.astype(np.float64), 2) > 0
    return near
