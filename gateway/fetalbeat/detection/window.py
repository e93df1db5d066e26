"""Everything that the tracker finds in one window of signal."""

from dataclasses import dataclass, field

import numpy as np

from fetalbeat.detection.beats import Beats
from fetalbeat.detection.excerpt import STEP, Excerpt, decimate_leads, make_excerpt
from fetalbeat.detection.fetal import TALL
from fetalbeat.detection.filters import FS
from fetalbeat.detection.gate import Verdict, judge
from fetalbeat.detection.joint import separate_leads
from fetalbeat.detection.separation import Hearts, separate
from fetalbeat.results import Floats, Status
from fetalbeat.trace.rate import Pulse

SHORTEST_S = 5.0  # fewer than five maternal beats make no template
ACQUIRING_S = 10.0  # with less signal than this, finding no fetus says nothing yet
NOISY_RATIO = 2.0  # of a second's amplitude to that of the window's quiet seconds
HALF_QUALITY = 3.0  # noise units: the height of a beat whose quality is 0.5


@dataclass(frozen=True)
class Findings:
    """Times are seconds from the start of the window."""

    causes: list[Status]
    """For each second, what to say if it has no fetal rate."""
    fetal: Pulse = field(default_factory=lambda: Pulse([], []))
    maternal: Pulse = field(default_factory=lambda: Pulse([], []))
    quality: list[float] = field(default_factory=list)
    """Of each fetal beat."""
    plain: bool = False
    """Whether both hearts are so clear throughout that a longer window could add nothing."""


def examine(leads_uv: np.ndarray, *, gated: bool = True) -> Findings:
    """Find both hearts in a window of 1 kHz leads (leads × samples, NaN where invalid)."""
    leads, missing = decimate_leads(leads_uv)
    absent = _most_of_second(missing)
    causes = np.array([Status.ACQUIRING] * absent.size, dtype=object)
    if absent.any():
        causes[absent] = Status.LEAD_OFF  # a flat line
        causes[_most_of_second(np.isnan(leads_uv[:, ::STEP]).all(axis=0))] = Status.NO_DATA
    if np.count_nonzero(~missing) < SHORTEST_S * FS or absent.all():
        return Findings(causes.tolist())

    excerpt = make_excerpt(leads, missing)
    if len(leads) == 1:
        hearts = separate(excerpt.clean[0], excerpt.blind)
    else:
        hearts = separate_leads(excerpt.clean, excerpt.blind)
    verdict = judge(hearts) if gated else Verdict(hearts.maternal, hearts.fetal.beats, np.zeros(0))
    causes[~absent] = _causes(excerpt, hearts, verdict, absent)[~absent]
    heights = hearts.fetal.match.visibility(verdict.fetal.indices)
    unbroken = verdict.fetal.linked[1:].all() and verdict.maternal.linked[1:].all()
    all_shown = hearts.fetal.complete and len(verdict.fetal) == len(hearts.fetal.beats)
    return Findings(
        causes.tolist(),
        _pulse(excerpt, verdict.fetal),
        _pulse(excerpt, verdict.maternal),
        (heights**2 / (heights**2 + HALF_QUALITY**2)).tolist(),
        plain=bool(all_shown and unbroken and heights.mean() > TALL),
    )


def _pulse(excerpt: Excerpt, beats: Beats) -> Pulse:
    return Pulse(excerpt.seconds(beats.times).tolist(), beats.linked.tolist())


def _most_of_second(marked: np.ndarray) -> np.ndarray:
    starts = np.arange(0, marked.size, FS)
    shares: Floats = np.add.reduceat(marked, starts, dtype=np.float64)
    return shares > np.minimum(marked.size - starts, FS) / 2


def _causes(excerpt: Excerpt, hearts: Hearts, verdict: Verdict, absent: np.ndarray) -> np.ndarray:
    any_heart = len(verdict.maternal) or verdict.coincident.size
    usual = Status.NO_FETAL_SIGNAL if any_heart else Status.NOISY
    causes = np.array([usual] * absent.size, dtype=object)
    level = np.bincount(excerpt.time_s.astype(np.int64), np.abs(hearts.residual), absent.size)
    quiet = np.sort(level[~absent])[np.count_nonzero(~absent) // 4]
    causes[level > NOISY_RATIO * quiet] = Status.NOISY
    if np.count_nonzero(~absent) < ACQUIRING_S:
        causes[:] = Status.ACQUIRING
    causes[excerpt.seconds(verdict.coincident).astype(np.int64)] = Status.COINCIDENCE
    return causes
