"""Whether a rhythm is a second heart, or only an echo of the mother's.

What cancellation leaves of her P, QRS and T waves comes at fixed lags from her beats: once or
twice a beat, or three times in two. A fetus keeps its own time, and drifts through every lag.
"""

import numpy as np

from fetalbeat.detection.beats import Beats
from fetalbeat.detection.filters import samples, smooth

SAME_LAG_S = 0.018  # a P or T wave wanders this much against the QRS
LOCKED_SHARE = 0.22  # of the other beats at the same lag: 1/3 at 3:2, and about 1/20 by chance
NEIGHBOURS = 4  # beats on either side
ONE_PHASE = 0.8  # the phases' mean vector is this long only if they stay in a third of her cycle
NEAR_S = 0.2


def locked(fetal: Beats, maternal: Beats) -> np.ndarray:
    """Which beats keep the mother's time."""
    echo = smooth(_share_at_same_lag(fetal, maternal), NEIGHBOURS) > LOCKED_SHARE
    cycles = np.interp(fetal.times, maternal.times, np.arange(len(maternal)))
    one_phase = abs(np.exp(2j * np.pi * cycles).mean()) > ONE_PHASE
    # At three or more to one, it is her beats that all come at one lag from the others.
    if one_phase or echo.mean() > 0.5 or _share_at_same_lag(maternal, fetal).mean() > 0.5:
        echo[:] = True
    widened: np.ndarray = smooth(echo.astype(np.float64), 2) > 0
    return widened


def _share_at_same_lag(beats: Beats, leader: Beats) -> np.ndarray:
    lags = leader.distance(beats.times)
    same = np.abs(lags[:, None] - lags) < samples(SAME_LAG_S)
    share: np.ndarray = (same.sum(axis=1) - 1) / max(len(beats) - 1, 1)
    return share


def takes_turns(fetal: Beats, maternal: Beats) -> bool:
    """Whether the two rhythms avoid each other, as one heart's normal and ectopic beats do."""
    met = np.abs(maternal.distance(fetal.times)) < samples(NEAR_S)
    by_chance = min(1.0, 2 * NEAR_S * maternal.rate_bpm / 60)
    return bool(met.mean() < by_chance / 2)
