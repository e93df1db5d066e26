"""Checks on single fetal beats and intervals, once the rhythm as a whole is believed."""

import numpy as np

from fetalbeat.detection import roles
from fetalbeat.detection.beats import Beats
from fetalbeat.detection.fetal import CLEAR, PLAIN, Track
from fetalbeat.detection.filters import FS, median, samples, smooth
from fetalbeat.detection.stacking import around

OWN_HEIGHT = (0.25, 0.4)  # of the usual height, for a beat's own peak: faint lead, clear lead
LEAST_VISIBILITY = 0.8  # noise units
NEIGHBOURS = 6  # beats on either side, over which a doubled or halved rate is looked for
# How far from midway to look, and the mean height there that shows beats: missed, or premature.
MIDWAY = ((0.004, 0.45), (0.2, 0.8))
COVERED_S = 0.08  # on either side of a maternal beat
LONE_INTERVAL = 1.6  # times both its neighbours: a pause or a missed beat, and who can say which


def sound(track: Track) -> np.ndarray:
    """Which beats have their own evidence, and are at neither twice nor half the true rate."""
    passed: np.ndarray = _have_own_evidence(track) & ~_doubled(track) & ~_halved(track)
    return passed


def _have_own_evidence(track: Track) -> np.ndarray:
    at = track.beats.indices
    peak = around(track.match.output, track.beats.times, 2).max(axis=1)
    visibility = track.match.visibility(at)
    share = np.interp(median(visibility), (PLAIN, CLEAR), OWN_HEIGHT)
    own: np.ndarray = (peak > share * track.match.expected[at]) & (visibility > LEAST_VISIBILITY)
    return own


def may_hide_a_beat(fetal: Beats, maternal: Beats) -> np.ndarray:
    """Which intervals give no rate, lest a missed beat show as half of it.

    They are the lone long ones, and those with her QRS where a beat was due: cancelling her may
    have taken that beat too.
    """
    intervals = np.concatenate(([0.0], fetal.times[1:] - fetal.times[:-1]))
    padded = np.concatenate(
        ([np.nan, np.nan], np.where(fetal.linked, intervals, np.nan)[1:], [np.nan])
    )
    hiding: np.ndarray = intervals > LONE_INTERVAL * np.fmax(padded[:-2], padded[2:])
    count = np.nan_to_num(np.round(intervals / np.fmin(padded[:-2], padded[2:]))) * fetal.linked
    for beat in range(1, int(count.max())):
        due = fetal.times - intervals * beat / np.maximum(count, 1)
        hiding |= (count > beat) & (np.abs(maternal.distance(due)) < samples(COVERED_S))
    return hiding


def _doubled(track: Track) -> np.ndarray:
    """Where only every other beat is really there."""
    beats = track.beats
    heights = track.match.output[beats.indices] / track.match.expected[beats.indices]
    heights = np.clip(heights, -1, 3)
    swing = np.abs(smooth(heights * (-1.0) ** np.arange(len(beats)), NEIGHBOURS))
    doubled: np.ndarray = swing > 0.6 * smooth(heights, NEIGHBOURS)
    return doubled


def _halved(track: Track) -> np.ndarray:
    """Where there are beats midway between these."""
    beats, match = track.beats, track.match
    intervals = np.diff(beats.times, prepend=beats.times[0])
    slow: np.ndarray = beats.linked & (intervals > 60 / roles.FETAL_BPM * FS)
    if not slow.any():
        return slow
    count = smooth(slow.astype(np.float64), NEIGHBOURS)
    halved = np.zeros(len(beats), bool)
    for reach_s, share in MIDWAY:
        between = around(match.output, beats.times - intervals / 2, samples(reach_s)).max(axis=1)
        heights = np.clip(between / match.expected[beats.indices], -1, 1.2) * slow
        halved |= slow & (smooth(heights, NEIGHBOURS) > share * count)
    return halved
