"""Everything that the tracker finds in one window of signal."""

from dataclasses import dataclass, field

import numpy as np

from fetalbeat.detection.excerpt import STEP, Excerpt, decimate, make_excerpt
from fetalbeat.detection.filters import FS
from fetalbeat.detection.gate import Verdict, judge
from fetalbeat.detection.beats import Beats
from fetalbeat.detection.separation import Hearts, separate
from fetalbeat.results import Floats, Status
from fetalbeat.trace.rate import Pulse

SHORTEST_S = 5.0  # fewer than five maternal beats make no template
ACQUIRING_S = 10.0  # with less signal than this, finding no fetus says nothing yet
NOISY_RATIO = 2.0  # of a second's amplitude to that of the window's quiet seconds
HALF_QUALITY = 3.0  # a beat this many noise units tall is about the faintest that can be followed


@dataclass(frozen=True)
class Findings:
    """Times are seconds from the start of the window."""

    causes: list[Status]
    """For each second, what to say if it has no fetal rate."""
    fetal: Pulse = field(default_factory=lambda: Pulse([], []))
    maternal: Pulse = field(default_factory=lambda: Pulse([], []))
    quality: list[float] = field(default_factory=list)
    """Of each fetal beat."""


def examine(leads_uv: np.ndarray, *, gated: bool = True) -> Findings:
    """Find both hearts in a window of 1 kHz leads (leads × samples, NaN where invalid)."""
    leads, missing = _usable_leads(leads_uv)
    absent = _per_second(missing.astype(np.float64)) > 0.5
    invalid = _per_second(np.isnan(leads_uv[:, ::STEP]).all(axis=0).astype(np.float64)) > 0.5
    causes = np.empty(absent.size, dtype=object)
    causes[:] = Status.ACQUIRING
    causes[absent] = Status.LEAD_OFF  # a flat line
    causes[invalid] = Status.NO_DATA
    if np.count_nonzero(~missing) < SHORTEST_S * FS:
        return Findings(causes.tolist())

    excerpt = make_excerpt(leads, missing)
    hearts = separate(excerpt.clean[0], excerpt.blind)
    verdict = judge(hearts) if gated else Verdict(hearts.maternal, hearts.fetal.beats, np.zeros(0))
    causes[~absent] = _causes(excerpt, hearts, verdict, absent)[~absent]
    height = hearts.fetal.match.visibility(verdict.fetal.indices)
    return Findings(
        causes.tolist(),
        _pulse(excerpt, verdict.fetal),
        _pulse(excerpt, verdict.maternal),
        (height**2 / (height**2 + HALF_QUALITY**2)).tolist(),
    )


def _usable_leads(leads_uv: np.ndarray) -> tuple[Floats, np.ndarray]:
    leads, missing = map(np.array, zip(*map(decimate, leads_uv), strict=True))
    return leads, missing.all(axis=0)


def _pulse(excerpt: Excerpt, beats: Beats) -> Pulse:
    return Pulse(excerpt.seconds(beats.times).tolist(), beats.linked.tolist())


def _per_second(values: Floats) -> Floats:
    starts = np.arange(0, values.size, FS)
    means: Floats = np.add.reduceat(values, starts) / np.diff(starts, append=values.size)
    return means


def _causes(excerpt: Excerpt, hearts: Hearts, verdict: Verdict, absent: np.ndarray) -> np.ndarray:
    causes = np.empty(absent.size, dtype=object)
    causes[:] = Status.NO_FETAL_SIGNAL
    level = np.bincount(excerpt.time_s.astype(np.int64), np.abs(hearts.residual), absent.size)
    quiet = np.sort(level[~absent])[np.count_nonzero(~absent) // 4]
    causes[level > NOISY_RATIO * quiet] = Status.NOISY
    if len(verdict.maternal) + len(verdict.fetal) == 0:
        causes[:] = Status.NOISY
    causes[np.cumsum(~absent) + 2 < ACQUIRING_S] = Status.ACQUIRING
    for time_s in excerpt.seconds(verdict.coincident):
        causes[int(time_s)] = Status.COINCIDENCE
    return causes
