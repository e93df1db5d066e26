"""What tells one kind of source from another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.following import CLEAR, Role, Track
from fetalbeat.detection.rhythm import kinds
from fetalbeat.detection.roles.locking import is_echo, two_to_one, wander
from fetalbeat.detection.waveform.excerpt import Excerpt
from fetalbeat.detection.waveform.filters import quantile
from fetalbeat.detection.waveform.stacking import around


@dataclass(frozen=True)
class Traits:
    """Of one track."""

    pitch_hz: float
    height: float
    clarity: float
    """Its height in units of the noise."""
    rate_bpm: float
    unsteadiness: float
    """The change from one interval to the next that a quarter of them pass, as a share."""
    wander: float
    """How far its beats stray from a clock's, in units of their blur."""
    swing: float
    """The slow wave that keeps its time, as a share of its height."""
    between: float
    """The height at which its shape surely recurs at halves or thirds of its intervals."""
    log_odds: float
    beats: int
    in_sight: float
    """The share of the excerpt."""
    seconds: float
    leads: int
    is_spike_train: bool
    is_echo: bool
    two_to_one: float
    """How well it keeps two phases of a stronger rhythm's cycle, from 0 to 1."""
    was: Role | None
    """The role that it last had."""

    @classmethod
    def of(cls, track: Track, leaders: Sequence[Track], excerpt: Excerpt) -> "Traits":
        """Describe a track, which may be an echo of any of the `leaders`."""
        beats, qrs = track.beats, track.source.qrs
        intervals = beats.intervals
        changes = np.abs(intervals[1:] - intervals[:-1]) / intervals[1:]
        return cls(
            pitch_hz=qrs.pitch_hz,
            height=qrs.height,
            clarity=track.clarity,
            rate_bpm=max(beats.rate_bpm, 1.0),
            unsteadiness=quantile(changes, 0.75) if changes.size else 1.0,
            wander=wander(beats),
            swing=track.source.swing_uv / qrs.height,
            between=_height_between(track) if track.clarity < CLEAR else 0.0,
            log_odds=track.regularity,
            beats=len(beats),
            in_sight=beats.followed_s / excerpt.usable_s,
            seconds=excerpt.usable_s,
            leads=len(qrs.noise.leads),
            is_spike_train=track.source.rhythm is kinds.MOTOR_UNIT,
            is_echo=any(is_echo(beats, leader.beats) for leader in leaders),
            two_to_one=max((two_to_one(beats, leader.beats) for leader in leaders), default=0.0),
            was=track.source.role,
        )


def _height_between(track: Track) -> float:
    beats = track.beats
    ends, intervals = beats.times[1:][beats.linked[1:]], beats.intervals
    if intervals.size < 4:
        return 0.0
    times = (ends - np.outer((1 / 2, 1 / 3, 2 / 3), intervals)).ravel()
    heights = around(track.match.output, times, 0).reshape(3, -1)
    weights = 1 / track.match.variance[times.astype(np.int64)].reshape(3, -1)
    totals, trust = (heights * weights).sum(axis=1), weights.sum(axis=1)
    means = (totals[0], trust[0]), (totals[1] + totals[2], trust[1] + trust[2])
    return float(max(total / weight - 2 / np.sqrt(weight) for total, weight in means))


def describe(tracks: Sequence[Track], excerpt: Excerpt) -> list[Traits]:
    """The traits of tracks, the strongest first."""
    traits: list[Traits] = []
    leaders: list[Track] = []
    for track in tracks:
        traits.append(it := Traits.of(track, leaders, excerpt))
        if it.in_sight > 0.5 and not it.is_spike_train:
            leaders.append(track)
    return traits
