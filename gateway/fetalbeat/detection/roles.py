"""Which of two rhythms is the mother's."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.beats import Beats
from fetalbeat.detection.filters import band_gain, frequencies, samples
from fetalbeat.detection.stacking import around, taper, typical
from fetalbeat.results import Floats

QRS_REACH_S = 0.08
QRS_HZ = (8.0, 70.0)
ADULT_PITCH_HZ = 21.0  # most adult complexes are below this, most fetal ones above
DIVIDING_BPM = 110.0  # most mothers are slower, most fetuses faster
FETAL_BPM = 120.0  # few mothers are faster
TALLEST_FETUS = 5.0  # times the mother's QRS, on the abdomen
SURE = 1.0  # log-odds


@dataclass(frozen=True)
class Heart:
    """What tells a fetal heart from an adult one."""

    pitch_hz: float
    """The mean frequency of the QRS: the narrower, the higher."""
    height_uv: float
    rate_bpm: float

    @classmethod
    def of(cls, signal: Floats, beats: Beats) -> "Heart":
        """Describe the heart whose beats these are."""
        reach = samples(QRS_REACH_S)
        shape = typical(around(signal, beats.times, reach)) * taper(2 * reach + 1, reach // 2)
        power = np.abs(np.fft.rfft(shape, 128) * band_gain(65, *QRS_HZ)) ** 2 + 1e-30
        pitch = power @ frequencies(65) / power.sum()
        return cls(float(pitch), float(np.ptp(shape)) + 1e-9, beats.rate_bpm)

    @property
    def might_be_fetal(self) -> bool:
        """Whether this heart, if it is the only one in sight, could be either."""
        return self.pitch_hz > ADULT_PITCH_HZ and self.rate_bpm > FETAL_BPM


def log_odds_of_roles(mother: Heart, fetus: Heart) -> float:
    """The log-odds that these are the right way round.

    The fetal QRS is narrower, its rate higher and its height smaller, each only as a rule: a
    deceleration or a well-placed lead breaks one of them, and the other two then decide.
    """
    narrower = 8 * np.log(fetus.pitch_hz / mother.pitch_hz)
    speed = [min(max((heart.rate_bpm - DIVIDING_BPM) / 20, -1), 1) for heart in (mother, fetus)]
    smaller = 1.5 * np.log(min(mother.height_uv / fetus.height_uv, TALLEST_FETUS))
    if narrower < -1 and fetus.pitch_hz < ADULT_PITCH_HZ + 3:
        smaller = min(
            smaller, 0.0
        )  # no height makes up for the wider QRS, if an adult could have it
    log_odds = float(narrower + speed[1] - speed[0] + smaller)
    return min(log_odds, 0.0) if _may_be_reversed(mother, fetus) else log_odds


def _may_be_reversed(mother: Heart, fetus: Heart) -> bool:
    """Whether a tall "fetus" could be a narrow, fast mother over a faint fetus.

    That is the worst mistake there is, so the smaller heart must be an adult's in its own right.
    """
    times_taller = fetus.height_uv / mother.height_uv
    return (
        times_taller > TALLEST_FETUS
        or (times_taller > 2 and mother.rate_bpm > FETAL_BPM)
        or (times_taller > 1.5 and mother.pitch_hz > ADULT_PITCH_HZ)
    )
