"""Which beats may be shown. A gap is acceptable; a wrong rate is not."""

from dataclasses import dataclass, replace

import numpy as np

from fetalbeat.detection import roles
from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.fetal import FEWEST_BEATS
from fetalbeat.detection.filters import median, samples
from fetalbeat.detection.locking import locked, takes_turns
from fetalbeat.detection.separation import Hearts
from fetalbeat.detection.soundness import may_hide_a_beat, sound
from fetalbeat.detection.stacking import around
from fetalbeat.results import Floats

LEAST_LOG_ODDS = 15.0  # noise, with a shape fitted to it, reaches 13 once in some hours
SLOW_LOG_ODDS = 25.0  # a rhythm at an adult's rate may be an adult's, so it needs more
SLOW_BEAT_LOG_ODDS = 2.5  # and for each beat: the jolts of a moving electrode keep such a rate too
# For each beat. Rhythmic movement and interference can pass for two hearts, but for no firm one.
FIRM_MATERNAL_LOG_ODDS, FIRM_FETAL_LOG_ODDS = 1.8, 4.0
SURE_HEART_LOG_ODDS = 4.0  # for each beat: movement seldom repeats itself this exactly
LONG_LOOK_S = 12.0  # enough of her beats to see whether the others take turns with them
WIDEST_QRS_HZ = 13.5  # below this pitch the "mother" may be T waves, ectopic beats or movement
NARROWEST_QRS_HZ = 26.0  # above this pitch a QRS is seldom a mother's, even a fast one's
AS_TALL, FAR_TALLER = 0.75, 2.0  # times the other rhythm's height
UNSTEADY = 0.2  # the mean change from one interval to the next, as a share of the interval
BURST_S = 0.25
_NEVER = np.zeros(0)


@dataclass(frozen=True)
class Verdict:
    """The beats to show, and the times at which the two hearts cannot be told apart."""

    maternal: Beats
    fetal: Beats
    coincident: Floats


def judge(hearts: Hearts) -> Verdict:
    """Keep the trustworthy beats of both hearts."""
    maternal, fetal, length = hearts.maternal, hearts.fetal.beats, hearts.clean.size
    doubtful = fetal.times if fetal.in_sight(length) else _NEVER
    if not maternal.in_sight(length) or _neither_is_firm(maternal, fetal):
        # One rhythm alone may be a faint mother, whatever it looks like.
        return Verdict(NO_BEATS, NO_BEATS, doubtful)
    if not _is_convincing(hearts):
        return _mother_alone(hearts, _NEVER)
    echo, seen = locked(fetal, maternal), sound(hearts.fetal)
    if echo.all() or not seen.any() or takes_turns(fetal.where(seen), maternal):
        return _mother_alone(hearts, doubtful)
    if hearts.roles <= roles.SURE or _may_be_mother_and_movement(hearts):
        return Verdict(NO_BEATS, NO_BEATS, fetal.times)
    fetal = replace(fetal, linked=fetal.linked & ~may_hide_a_beat(fetal, maternal))
    return Verdict(_clear_maternal(hearts), fetal.where(seen & ~echo), fetal.times[echo])


def _neither_is_firm(maternal: Beats, fetal: Beats) -> bool:
    return maternal.log_odds <= FIRM_MATERNAL_LOG_ODDS * len(
        maternal
    ) and fetal.log_odds <= FIRM_FETAL_LOG_ODDS * max(len(fetal), FEWEST_BEATS)


def _is_convincing(hearts: Hearts) -> bool:
    fetal = hearts.fetal.beats
    if fetal.log_odds < LEAST_LOG_ODDS:
        return False
    if not fetal.in_sight(hearts.clean.size):
        return False  # short runs of spikes may be her ectopic beats, muscle or movement
    if not _is_steady(hearts.maternal) or hearts.mother.pitch_hz < WIDEST_QRS_HZ:
        # Her own beats may be what is left, so only a plainly fetal rhythm will do.
        plainly_fetal = fetal.rate_bpm > roles.FETAL_BPM and fetal.log_odds > SLOW_LOG_ODDS
        return plainly_fetal and hearts.clean.size >= samples(LONG_LOOK_S)
    slow_log_odds = max(SLOW_LOG_ODDS, SLOW_BEAT_LOG_ODDS * len(fetal))
    return fetal.rate_bpm > roles.DIVIDING_BPM or fetal.log_odds > slow_log_odds


def _may_be_mother_and_movement(hearts: Hearts) -> bool:
    """Whether rhythmic movement may have taken her place, and left her that of a tall fetus."""
    mother, fetus = hearts.mother, hearts.fetus
    if fetus.height_uv < AS_TALL * mother.height_uv:
        return False
    if mother.pitch_hz < WIDEST_QRS_HZ:
        return True
    could_be_her = (
        fetus.pitch_hz < NARROWEST_QRS_HZ
        or fetus.rate_bpm < roles.FETAL_BPM
        or fetus.height_uv > FAR_TALLER * mother.height_uv
    )
    return could_be_her and hearts.maternal.log_odds < SURE_HEART_LOG_ODDS * len(hearts.maternal)


def _is_steady(beats: Beats) -> bool:
    intervals = beats.intervals
    changes = np.abs(intervals[1:] - intervals[:-1])
    return changes.size > 1 and bool(changes.mean() < UNSTEADY * intervals.mean())


def _mother_alone(hearts: Hearts, coincident: Floats) -> Verdict:
    if hearts.mother.might_be_fetal:
        return Verdict(NO_BEATS, NO_BEATS, hearts.maternal.times)
    return Verdict(_clear_maternal(hearts), NO_BEATS, coincident)


def _clear_maternal(hearts: Hearts) -> Beats:
    """Her beats, but for those in a burst of noise that could pass for one."""
    level = np.abs(around(hearts.residual, hearts.maternal.times, samples(BURST_S))).mean(axis=1)
    return hearts.maternal.where(level < max(4 * median(level), hearts.mother.height_uv / 4))
