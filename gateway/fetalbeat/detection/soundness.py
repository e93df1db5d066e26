"""Which beats and intervals may be shown, once it is known whose they are."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fetalbeat.detection.following import CLEAR, TALL, Track
from fetalbeat.detection.rhythm.beats import NO_BEATS, Beats
from fetalbeat.detection.rhythm.kinds import HEART
from fetalbeat.detection.roles.locking import CLOCKLIKE, keeps_pace, wander
from fetalbeat.detection.waveform.filters import median, quantile, samples, smooth
from fetalbeat.detection.waveform.stacking import around
from fetalbeat.results import Floats

# A beat must be sure, or lie among sure ones. A burst is spikier than the noise's model allows,
# so more is asked in one: `CALM` is a beat's visibility as a share of the calmest beats'.
CALM, SURE = (0.45, 0.8), (0.97, 0.83)
LEAST_PROBABILITY = 0.65
OWN_HEIGHT = (0.1, 0.4)  # of the usual height, for a beat's own peak: faint lead, clear lead
OWN_CLARITY = (2.0, 5.0)  # noise units: faint lead, clear lead
LEAST_VISIBILITY = 0.6  # noise units
NEIGHBOURS = 6  # beats on either side, over which a doubled or halved rate is looked for
ALTERNATION = 0.42  # of the mean height: beats that swing so are two kinds, or half are noise
HIDDEN_HEIGHT = 0.45  # the mean height midway between beats that shows beats there too
SPARE_HEIGHT, SPARE_ODDS = 0.65, 50.0  # such a peak may be a beat that the rhythm has passed over
COVERED_S = 0.06  # on either side of a maternal beat
LONE_INTERVAL = 1.6  # times both its neighbours: a pause or a missed beat, and who can say which
WITHOUT_HER_S = 1.3
TALLEST = 2.2  # times the usual height: beats that stay taller are some other waveform
ERRATIC = 0.07  # how far an interval lies from its neighbours' mean, as a rule
BURST = 8.0  # times her usual noise
UNEXPLAINED_NOISE, UNEXPLAINED_SHARE = 2.2, 0.08  # of the noise beside a beat, and of its height
IN_STEP_S, UNDER_HER_S = 0.012, 0.028
JUMP = 0.09  # from one interval to the next


def sound_fetal_beats(track: Track, rest: Floats, maternal: Beats) -> Beats:
    """Those that have their own evidence, and are at neither twice nor half the true rate."""
    beats = track.beats
    if len(beats) < 2:
        return beats.where(np.zeros(len(beats), bool))
    spare, midway = _passed_over(track)
    crowded = smooth(spare.astype(np.float64), NEIGHBOURS) > 0.5
    keep = _have_own_evidence(track, maternal) & _beside_her(beats, maternal)
    keep &= ~(_doubled(beats) | _halved(track) | crowded | _erratic(track) | _outgrown(beats))
    keep &= ~_in_step(track, maternal) & _explains(track, rest)
    keep &= believed_runs(track, maternal)[0]
    linked = beats.linked & ~midway & ~_may_hide_a_beat(beats, maternal)
    return replace(beats, linked=linked).where(keep)


def sound_maternal_beats(track: Track, rest: Floats) -> Beats:
    """Her beats, but for those in a burst of noise that could pass for one."""
    beats = track.beats
    if not len(beats):
        return beats
    calm = track.visibility > track.clarity / BURST
    return beats.where(_have_own_evidence(track) & calm & _explains(track, rest))


def believed_runs(track: Track, maternal: Beats) -> tuple[np.ndarray, float | None]:
    """Which beats are surely of no rival that has taken over, and the last such interval.

    A rate that is jumped to is believed only once it has strayed from a clock's, and from hers.
    """
    beats, period = track.beats, track.source.period
    believed, steps = np.ones(len(beats), bool), beats.times[1:] - beats.times[:-1]
    jumps = np.abs(steps[1:] - steps[:-1]) > JUMP * steps[:-1]
    for first, last in pairwise([0, *(np.flatnonzero(jumps) + 1).tolist(), steps.size]):
        if last == first:
            break
        if (
            period is not None
            and abs(median(steps[first : first + 3][: last - first]) / period - 1) > JUMP
        ):
            if last - first < 3:
                continue  # an ectopic beat, or a missed one
            run = np.zeros(len(beats), bool)
            run[first : last + 1] = True
            if wander(beats.where(run)) < CLOCKLIKE or keeps_pace(beats.where(run), maternal):
                believed[first + 1 : last + 1] = False
                continue
        if period is not None or last - first >= 3:
            period = median(steps[max(first, last - 3) : last])
    return believed, period


def _beside_her(fetal: Beats, maternal: Beats) -> np.ndarray:
    """Where she is followed too. If she is lost, what is left of her may pass for anything."""
    return np.asarray(np.abs(maternal.distance(fetal.times)) < samples(WITHOUT_HER_S))


def _have_own_evidence(track: Track, cancelled: Beats = NO_BEATS) -> np.ndarray:
    """Cancelling a QRS takes much of a beat that falls on it, so less is asked of such a one."""
    beats, usual = track.beats, np.interp(track.clarity, OWN_CLARITY, OWN_HEIGHT)
    share = usual / (1 + 2 * (np.abs(cancelled.distance(beats.times)) < samples(UNDER_HER_S)))
    calm = track.visibility / quantile(track.visibility, 0.8)
    sure = np.maximum(beats.probability, smooth(beats.probability, 2))
    likely = (beats.probability > LEAST_PROBABILITY) & (sure > np.interp(calm, CALM, SURE))
    return np.asarray(likely & (beats.heights > share) & (track.visibility > LEAST_VISIBILITY))


def _explains(track: Track, rest: Floats) -> np.ndarray:
    """Where cancelling it leaves little. A remembered filter also answers to other waveforms."""
    beats, qrs = track.beats, track.source.qrs
    left = np.abs(rest).T @ qrs.noise.evening
    sizes = smooth(left, samples(0.04))
    beside = np.maximum(beats.indices - samples(0.14), 0)
    excess = sizes[beats.indices] - UNEXPLAINED_NOISE * sizes[beside]
    unexplained = excess > UNEXPLAINED_SHARE * qrs.height
    return np.asarray(smooth(unexplained.astype(np.float64), 2) < 0.5)


def _in_step(track: Track, maternal: Beats) -> np.ndarray:
    """Where faint beats keep one lag from hers, or stay under her QRS: they may be her residue."""
    lags, steady = maternal.distance(track.beats.times), np.zeros(len(track.beats))
    steady[1:] = np.abs(lags[1:] - lags[:-1]) < samples(IN_STEP_S)
    under_her = (np.abs(lags) < samples(UNDER_HER_S)).astype(np.float64)
    in_step = (smooth(steady, 3) > 0.8) | (under_her * smooth(under_her, 1) > 0.6)
    return np.asarray(in_step & (smooth(track.visibility, 3) < CLEAR))


def _outgrown(beats: Beats) -> np.ndarray:
    return np.asarray(smooth((beats.heights > TALLEST).astype(np.float64), 2) > 0.5)


def _doubled(beats: Beats) -> np.ndarray:
    """Where only every other beat is really there."""
    heights = np.minimum(np.maximum(beats.heights, -1.0), 3.0)
    alternating = heights.copy()
    alternating[::2] *= -1
    return np.asarray(
        np.abs(smooth(alternating, NEIGHBOURS)) > ALTERNATION * smooth(heights, NEIGHBOURS)
    )


def _halved(track: Track) -> np.ndarray:
    """Where there are beats midway between these."""
    beats = track.beats
    midway = beats.times.copy()
    midway[1:] = (beats.times[1:] + beats.times[:-1]) / 2
    heights = around(track.match.output, midway, 0)[:, 0]
    heights = np.minimum(np.maximum(heights, -1.0), 1.2) * beats.linked
    count = smooth(beats.linked.astype(np.float64), NEIGHBOURS)
    return np.asarray(smooth(heights, NEIGHBOURS) > HIDDEN_HEIGHT * count + 1e-9)


def _erratic(track: Track) -> np.ndarray:
    """Where faint beats come unevenly. Only their rhythm vouches for them."""
    intervals, changes = np.diff(track.beats.times), np.zeros(len(track.beats))
    bends = np.abs(intervals[:-2] + intervals[2:] - 2 * intervals[1:-1]) / (2 * intervals[1:-1])
    changes[2:-1] = np.minimum(bends, 2 * ERRATIC)
    return np.asarray((smooth(changes, 3) > ERRATIC) & (smooth(track.visibility, 3) < TALL))


def _passed_over(track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Which intervals hold a spike of the same shape, too tall for noise: anywhere, and midway."""
    beats, candidates = track.beats, track.candidates
    spare = candidates.times[(candidates.heights > SPARE_HEIGHT) & (candidates.odds > SPARE_ODDS)]
    ends = np.searchsorted(beats.times, spare)
    inside = (ends > 0) & (ends < len(beats)) & (np.abs(beats.distance(spare)) > samples(0.06))
    spare, ends = spare[inside], ends[inside]
    shares = (beats.times[ends] - spare) / (beats.times[ends] - beats.times[ends - 1])
    anywhere, midway = np.zeros((2, len(beats)), bool)
    anywhere[ends], midway[ends[np.abs(shares - 0.5) < 0.1]] = True, True
    return anywhere & beats.linked, midway


def _may_hide_a_beat(fetal: Beats, maternal: Beats) -> np.ndarray:
    """Which intervals give no rate, lest a missed beat show as half of it.

    They are the lone long ones, and those with her QRS where a beat was due: cancelling her may
    have taken that beat too. If it falls midway time after time, every other beat may be lost.
    """
    intervals = np.concatenate(([0.0], fetal.times[1:] - fetal.times[:-1]))
    known = np.where(fetal.linked, intervals, np.nan)[1:]
    padded = np.concatenate(([np.nan, np.nan], known, [np.nan]))
    hiding: np.ndarray = intervals > LONE_INTERVAL * np.fmax(padded[:-2], padded[2:])
    covered = np.abs(maternal.distance(fetal.times - intervals / 2)) < samples(COVERED_S)
    covered &= intervals > 2 * samples(HEART.shortest_s)
    if covered.any():
        hiding |= covered & (intervals > LONE_INTERVAL * np.fmin(padded[:-2], padded[2:]))
        again = covered[1:] & covered[:-1]
        hiding[1:] |= again
        hiding[:-1] |= again
    return hiding
