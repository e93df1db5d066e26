"""How much the fetal rate varies between events: within a minute, and from epoch to epoch."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fetalbeat.results import Floats
from fetalbeat.trace.conventions import BASELINE_NEEDS_S, SAMPLES_PER_S
from fetalbeat.trace.events import Event

_MINUTE = 60 * SAMPLES_PER_S
_BAND_PERCENTILES = (2.5, 97.5)  # a stray beat or two does not widen the band
_BAND_BEARS = 2  # ectopic beats a minute, for that reason
_BAND_NEEDS = 0.75  # of a minute; less would miss part of a slow cycle

_EPOCHS_A_MINUTE = 16  # Dawes and Redman's 3.75 s
_EPOCH_S = 60 / _EPOCHS_A_MINUTE
_RECORD_NEEDS_MIN = 10
_USABLE_NEEDS_MIN = 5
_LONGEST_INTERVAL_S = 1.2  # 50 bpm; anything longer spans a gap
_ODD_STEP = 0.15  # an interval this far from its neighbours' is a missed, false or ectopic beat
_MOST_ODD = 0.02


class Withheld(Exception):
    """The signal cannot support a figure. The message says what is lacking."""


def variability_bpm(
    fhr_bpm: Floats, events: Iterable[Event], ectopic_s: Floats, start_s: float
) -> float:
    """The median bandwidth of the whole minutes that have no event, and hardly an ectopic beat."""
    minutes = _by_minute(fhr_bpm)
    quiet = _usable_minutes(minutes, events, start_s, _BAND_NEEDS)
    ectopic = np.diff(np.searchsorted(ectopic_s, start_s + 60 * np.arange(len(minutes) + 1)))
    usable = quiet & (ectopic <= _BAND_BEARS)
    if 2 * usable.sum() < quiet.sum():
        raise Withheld("ectopic beats hide it")
    if 60 * usable.sum() < BASELINE_NEEDS_S:
        raise Withheld("needs 2 minutes of rate without an event")
    low, high = np.nanpercentile(minutes[usable], _BAND_PERCENTILES, axis=1)
    return float(np.median(high - low))


def short_term_variation_ms(
    fhr_bpm: Floats, beats_s: Floats, decelerations: Iterable[Event], start_s: float
) -> float:
    """The mean step between the mean pulse intervals of successive epochs (Dawes–Redman).

    A detection error raises it, which would reassure falsely. So an epoch with an odd interval is
    left out, and more than a few such intervals withhold the figure.
    """
    minutes = _by_minute(fhr_bpm)
    if len(minutes) < _RECORD_NEEDS_MIN:
        raise Withheld(f"needs {_RECORD_NEEDS_MIN} minutes")
    usable = _usable_minutes(minutes, decelerations, start_s, 0.5)

    intervals_s = np.diff(beats_s)
    epochs = ((beats_s[1:] - start_s) // _EPOCH_S).astype(int)
    kept = np.isin(epochs // _EPOCHS_A_MINUTE, np.flatnonzero(usable))
    kept &= intervals_s <= _LONGEST_INTERVAL_S
    intervals_s, epochs = intervals_s[kept], epochs[kept]
    odd = _are_odd(intervals_s)
    if odd.sum() > _MOST_ODD * odd.size:
        raise Withheld("too many beats are ectopic or doubtful")

    size = len(minutes) * _EPOCHS_A_MINUTE
    total_s = np.bincount(epochs, intervals_s, size)
    means_s = total_s / np.maximum(np.bincount(epochs, minlength=size), 1)
    means_s[total_s < _EPOCH_S / 2] = np.nan
    means_s[epochs[odd]] = np.nan
    steps_s = np.abs(np.diff(means_s))
    if np.isfinite(steps_s).sum() < _USABLE_NEEDS_MIN * _EPOCHS_A_MINUTE:
        raise Withheld(f"needs {_USABLE_NEEDS_MIN} minutes of clean beats without a deceleration")
    return 1000 * float(np.nanmean(steps_s))


def _by_minute(fhr_bpm: Floats) -> Floats:
    return fhr_bpm[: fhr_bpm.size // _MINUTE * _MINUTE].reshape(-1, _MINUTE)


def _usable_minutes(
    minutes: Floats, events: Iterable[Event], start_s: float, least_signal: float
) -> NDArray[np.bool_]:
    usable: NDArray[np.bool_] = np.isfinite(minutes).mean(axis=1) >= least_signal
    starts_s = start_s + 60 * np.arange(len(minutes))
    for event in events:
        usable &= (starts_s + 60 <= event.start_s) | (starts_s >= event.end_s)
    return usable


def _are_odd(intervals_s: Floats) -> NDArray[np.bool_]:
    if not intervals_s.size:
        return np.zeros(0, np.bool_)
    usual_s = np.median(sliding_window_view(np.pad(intervals_s, 3, "reflect"), 7), axis=1)
    odd: NDArray[np.bool_] = np.abs(intervals_s - usual_s) > _ODD_STEP * usual_s
    return odd
