"""What an excerpt has to show: both hearts' beats, and for each second why there may be none."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fetalbeat.detection.following import Track
from fetalbeat.detection.rhythm.beats import NO_BEATS, Beats
from fetalbeat.detection.roles.casting import Cast
from fetalbeat.detection.roles.locking import locked
from fetalbeat.detection.soundness.gate import sound_fetal_beats, sound_maternal_beats
from fetalbeat.detection.waveform.excerpt import Excerpt
from fetalbeat.detection.waveform.filters import FS, quantile
from fetalbeat.results import Floats, LeadState, Status
from fetalbeat.trace.rate import Pulse

ACQUIRING_S = 10.0  # with less signal than this, finding no fetus says nothing yet
IN_SIGHT = 0.4  # of an excerpt, for her beats to be relied on
LEAST_LOG_ODDS = 6.0  # a known fetus must show this much afresh in every excerpt
NOISY_RATIO = 2.0  # of a second's amplitude to that of the window's quiet seconds
NOISY_LEAD_RATIO = 3.0  # of a lead's noise to the quietest lead's
HALF_QUALITY = 3.0  # noise units: the height of a beat whose quality is 0.5


@dataclass(frozen=True)
class Findings:
    """Times are seconds from the start of the excerpt."""

    causes: list[Status]
    """For each second, what to say if it has no fetal rate."""
    fetal: Pulse = field(default_factory=lambda: Pulse([], []))
    maternal: Pulse = field(default_factory=lambda: Pulse([], []))
    quality: list[float] = field(default_factory=list)
    """Of each fetal beat."""
    leads: list[tuple[LeadState, ...]] = field(default_factory=list)
    """For each second, if there are several leads."""


def gather_findings(
    excerpt: Excerpt, tracks: Sequence[Track], rest: Floats, cast: Cast, *, gated: bool
) -> Findings:
    """Keep the trustworthy beats of both hearts. `rest` is what the tracks leave of the leads."""
    maternal = fetal = NO_BEATS
    doubtful = NO_BEATS.times if cast.doubtful is None else tracks[cast.doubtful].beats.times
    quality = np.zeros(0)
    if cast.mother is not None:
        her = tracks[cast.mother].beats
        if her.followed_s > IN_SIGHT * excerpt.usable_s:
            maternal = sound_maternal_beats(tracks[cast.mother], rest) if gated else her
    if cast.fetus is not None and len(maternal):
        track = tracks[cast.fetus]
        if not gated:
            fetal = track.beats.where(track.beats.probability > 0.5)
        elif track.regularity > LEAST_LOG_ODDS:
            echo = locked(track.beats, her)
            fetal, doubtful = sound_fetal_beats(track, rest, maternal), track.beats.times[echo]
            if doubtful.size:
                fetal = fetal.where(~np.isin(fetal.times, doubtful))
        quality = 1 / (1 + HALF_QUALITY**2 * track.match.variance[fetal.indices])
    causes = _causes(excerpt, rest, bool(len(maternal) or doubtful.size), doubtful)
    return Findings(causes, _pulse(fetal), _pulse(maternal), quality.tolist(), _leads(excerpt))


def _pulse(beats: Beats) -> Pulse:
    return Pulse((beats.times / FS).tolist(), beats.linked.tolist())


def _causes(excerpt: Excerpt, rest: Floats, any_heart: bool, doubtful: Floats) -> list[Status]:
    off = excerpt.off
    if excerpt.usable_s < ACQUIRING_S:
        causes = [Status.ACQUIRING] * off.shape[1]
    elif any_heart:
        causes = [Status.NOISY if noisy else Status.NO_FETAL_SIGNAL for noisy in _bursts(rest, off)]
    else:
        causes = [Status.NOISY] * off.shape[1]
    for time in doubtful.tolist():
        causes[int(time / FS)] = Status.COINCIDENCE
    if off.any():
        for second in np.flatnonzero(off.all(axis=0)):
            causes[second] = Status.NO_DATA if excerpt.absent[:, second].all() else Status.LEAD_OFF
    return causes


def _bursts(rest: Floats, off: np.ndarray) -> list[bool]:
    """For each second: whether every lead is off, or far noisier than it mostly is."""
    noisy = np.ones(off.shape[1], bool)
    for levels, lead_off in zip(np.abs(rest).reshape(*off.shape, FS).sum(axis=2), off, strict=True):
        if (seen := levels[~lead_off]).size:
            noisy &= lead_off | (levels > NOISY_RATIO * quantile(seen, 0.25))
    return list(noisy.tolist())


def _leads(excerpt: Excerpt) -> list[tuple[LeadState, ...]]:
    if len(excerpt.clean) == 1:
        return []
    off = excerpt.off
    roughness = np.where(off, np.inf, excerpt.roughness.reshape(*off.shape, -1).mean(axis=2))
    states = np.full(off.shape, np.array(LeadState.OK, object))
    states[roughness > NOISY_LEAD_RATIO * roughness.min(axis=0)] = LeadState.NOISY
    states[off] = LeadState.OFF
    return [tuple(second) for second in states.T]
