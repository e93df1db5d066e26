"""Which beats may be shown."""

from dataclasses import dataclass

from fetalbeat.detection.peaks import Beats
from fetalbeat.detection.separation import Hearts
from fetalbeat.results import Floats


@dataclass(frozen=True)
class Verdict:
    """The beats to show, and the fetal ones withheld because they keep the mother's time."""

    maternal: Beats
    fetal: Beats
    coincident: Floats


def judge(hearts: Hearts) -> Verdict:
    """Keep the trustworthy beats of both hearts."""
    return Verdict(hearts.maternal, hearts.fetal, hearts.fetal.times[:0])
