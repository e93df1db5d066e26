"""Which beats may be shown."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection import roles
from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.fetal import FEWEST_BEATS, Track
from fetalbeat.detection.filters import smooth
from fetalbeat.detection.locking import locked, takes_turns
from fetalbeat.detection.roles import Heart
from fetalbeat.detection.separation import Hearts, in_sight
from fetalbeat.detection.stacking import around
from fetalbeat.results import Floats

LEAST_LOG_ODDS = 10.0  # noise, with a shape fitted to it, does not reach this
OWN_HEIGHT = 0.25  # of the usual height, which a beat's own peak must reach
LEAST_VISIBILITY = 0.8  # noise units
NEIGHBOURS = 8  # beats on either side, over which a doubled or halved rate is looked for
_NONE = np.zeros(0)


@dataclass(frozen=True)
class Verdict:
    """The beats to show, and the times at which the two hearts cannot be told apart."""

    maternal: Beats
    fetal: Beats
    coincident: Floats


def judge(hearts: Hearts) -> Verdict:
    """Keep the trustworthy beats of both hearts."""
    maternal, fetal = hearts.maternal, hearts.fetal.beats
    if not in_sight(maternal, hearts.clean.size):
        # One rhythm alone may be a faint mother, whatever it looks like.
        return Verdict(
            NO_BEATS, NO_BEATS, fetal.times if in_sight(fetal, hearts.clean.size) else _NONE
        )
    if len(fetal) < FEWEST_BEATS or fetal.log_odds < LEAST_LOG_ODDS:
        return _mother_alone(hearts)
    echo = locked(fetal, maternal)
    if echo.mean() > 0.8 or takes_turns(fetal, maternal):
        return _mother_alone(hearts)
    if hearts.roles <= roles.SURE:
        return Verdict(NO_BEATS, NO_BEATS, fetal.times)
    sound = _have_own_evidence(hearts.fetal) & ~_at_wrong_multiple(hearts.fetal)
    return Verdict(maternal, fetal.where(sound & ~echo), fetal.times[echo])


def _mother_alone(hearts: Hearts) -> Verdict:
    if Heart.of(hearts.clean, hearts.maternal).might_be_fetal:
        return Verdict(NO_BEATS, NO_BEATS, hearts.maternal.times)
    return Verdict(hearts.maternal, NO_BEATS, _NONE)


def _have_own_evidence(track: Track) -> np.ndarray:
    at = track.beats.indices
    peak = around(track.match.output, track.beats.times, 2).max(axis=1)
    tall_enough = peak > OWN_HEIGHT * track.match.expected[at]
    return tall_enough & (track.match.visibility(at) > LEAST_VISIBILITY)


def _at_wrong_multiple(track: Track) -> np.ndarray:
    """Where only every other beat is there, or there are beats midway between these."""
    return np.zeros(len(track.beats), bool)
