"""Whether each beat is really there, and is its source's own."""

import numpy as np

from fetalbeat.detection.compiled import inlined, kernel
from fetalbeat.detection.following import CLEAR, TALL, Track
from fetalbeat.detection.waveform.filters import quantile, samples, smooth
from fetalbeat.results import Floats

# A beat must be sure, or lie among sure ones. A burst is spikier than the noise's model allows,
# so more is asked in one: `CALM` is a beat's visibility as a share of the calmest beats'.
CALM, SURE = (0.45, 0.8), (0.95, 0.75)
LEAST_PROBABILITY = 0.65
OWN_HEIGHT = (0.1, 0.4)  # of the usual height, for a beat's own peak: faint lead, clear lead
OWN_CLARITY = (2.0, 5.0)  # noise units: faint lead, clear lead
LEAST_VISIBILITY = 0.6  # noise units
TALLEST = 2.2  # times the usual height: beats that stay taller are some other waveform
ERRATIC = 0.07  # how far an interval lies from its neighbours' mean, as a rule
UNEXPLAINED_NOISE, UNEXPLAINED_SHARE = 2.2, 0.08  # of the noise beside a beat, and of its height
IN_STEP = samples(0.032)  # what is left of her P or T wave is placed no better than this
COMPANY = 7  # beats on either side, of which half must be shown
UNDER_HER = samples(0.028)
_QRS_REACH, _BESIDE = samples(0.04), samples(0.14)


def of_their_own(track: Track, lags: Floats | None = None) -> np.ndarray:
    """Which beats show by themselves. `lags` are their distances from a cancelled rhythm's.

    Cancelling a QRS takes much of a beat that falls on it, so less is asked of such a one.
    """
    beats, visibility = track.beats, track.visibility
    covered = np.zeros(len(beats), bool) if lags is None else np.abs(lags) < UNDER_HER
    calmest = quantile(visibility, 0.8)
    return _shown(beats.probability, beats.heights, visibility, covered, track.clarity, calmest)


@kernel
def _shown(
    probability: Floats,
    heights: Floats,
    visibility: Floats,
    covered: np.ndarray,
    clarity: float,
    calmest: float,
) -> np.ndarray:
    shown, around = np.zeros(heights.size, np.bool_), smooth(probability, 2)
    least_height = _ramp(clarity, OWN_CLARITY, OWN_HEIGHT)
    for i in range(heights.size):
        sure = max(probability[i], around[i]) > _ramp(visibility[i] / calmest, CALM, SURE)
        tall = heights[i] > (least_height / 3 if covered[i] else least_height)
        seen = probability[i] > LEAST_PROBABILITY and visibility[i] > LEAST_VISIBILITY
        shown[i] = sure and tall and seen
    return shown


@inlined
def _ramp(x: float, ends: tuple[float, float], values: tuple[float, float]) -> float:
    along = min(max((x - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)
    return values[0] + along * (values[1] - values[0])


def explains(track: Track, rest: Floats) -> np.ndarray:
    """Where cancelling it leaves little. A remembered filter also answers to other waveforms."""
    qrs = track.source.qrs
    return _unexplained(rest, qrs.noise.evening, track.beats.indices, qrs.height) < 0.5


@kernel
def _unexplained(rest: Floats, gains: Floats, beats: np.ndarray, height: float) -> Floats:
    unexplained, sizes = np.zeros(beats.size), np.zeros(2)
    for i in range(beats.size):
        for side in range(2):  # at the beat, and before it
            middle = max(beats[i] - side * _BESIDE, 0)
            start, stop = max(middle - _QRS_REACH, 0), min(middle + _QRS_REACH + 1, rest.shape[1])
            total = 0.0
            for lead in range(len(rest)):
                for at in range(np.uint64(start), np.uint64(stop)):
                    total += abs(rest[lead, at]) * gains[lead]
            sizes[side] = total / (stop - start)
        unexplained[i] = sizes[0] - UNEXPLAINED_NOISE * sizes[1] > UNEXPLAINED_SHARE * height
    return smooth(unexplained, 2)


@kernel
def in_step(lags: Floats, visibility: Floats) -> np.ndarray:
    """Where faint beats keep one lag from hers, or stay under her QRS: they may be her residue."""
    under, found = np.zeros(lags.size), np.zeros(lags.size, np.bool_)
    for i in range(lags.size):
        under[i] = abs(lags[i]) < UNDER_HER
    often_under, visible = smooth(under, 1), smooth(visibility, 3)
    for i in range(lags.size):
        start, stop, alike = max(i - 3, 0), min(i + 4, lags.size), -1
        for near in range(start, stop):
            alike += abs(lags[near] - lags[i]) < IN_STEP
        steady = alike > 0.6 * (stop - start - 1)
        found[i] = (steady or under[i] * often_under[i] > 0.6) and visible[i] < CLEAR
    return found


def stray(shown: np.ndarray, clarity: float) -> np.ndarray:
    """Where only a few faint beats in a row are shown: noise alone makes so short a rhythm."""
    return (smooth(shown.astype(np.float64), COMPANY) < 0.5) & (clarity < CLEAR)


def outgrown(heights: Floats) -> np.ndarray:
    """Where beats stay far taller than their source's."""
    return smooth((heights > TALLEST).astype(np.float64), 2) > 0.5


@kernel
def erratic(times: Floats, visibility: Floats) -> np.ndarray:
    """Where faint beats come unevenly. Only their rhythm vouches for them."""
    bends, found = np.zeros(times.size), np.zeros(times.size, np.bool_)
    for i in range(2, times.size - 1):
        interval = times[i] - times[i - 1]
        neighbours = (times[i + 1] - times[i - 2] - interval) / 2
        bends[i] = min(abs(neighbours / interval - 1), 2 * ERRATIC)
    bends, visible = smooth(bends, 3), smooth(visibility, 3)
    for i in range(times.size):
        found[i] = bends[i] > ERRATIC and visible[i] < TALL
    return found
