"""Ectopic beats, told by their timing from the beats that detection missed or added.

A missed beat leaves a whole number of intervals, and a false one splits an interval in two. An
ectopic beat does neither: it comes early and a pause follows, or it is not conducted and leaves a
pause of less than two intervals.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetalbeat.results import Floats

# Each as a multiple of the usual interval.
_EARLY = 0.85
_PAUSE_AFTER_EARLY = (1.05, 1.6)
_PAUSE_ALONE = (1.3, 1.9)
_ORDINARY = (0.9, 1.1)

_WHOLE = 0.06  # an interval this near to a multiple of the one before it holds a missed beat
_NEIGHBOURS = 4  # on either side, which set the usual interval

_FREQUENT = 0.03  # of the beats: about four a minute
_FEWEST = 5  # in a short span, fewer may be errors of detection
_SPELL_BEATS = 1400  # ten minutes, so that a spell is not lost in a long span


def find_ectopic_beats(beats_s: Floats) -> Floats:
    """When each ectopic beat came, or the pause that it left ended."""
    intervals_s = np.diff(beats_s)
    if intervals_s.size <= 2 * _NEIGHBOURS:
        return np.empty(0)
    # Of two intervals together, so that it holds even if every other beat is early.
    pairs_s = np.pad((intervals_s[:-1] + intervals_s[1:]) / 2, _NEIGHBOURS, "reflect")
    usual_s = np.median(sliding_window_view(pairs_s, 2 * _NEIGHBOURS + 1), axis=1)[1:]
    before, this, after = sliding_window_view(intervals_s, 3).T / usual_s
    steps = after / this
    hides_a_beat = (steps > 1.5) & (np.abs(steps - steps.round()) < _WHOLE)
    early = (this < _EARLY) & _within(after, _PAUSE_AFTER_EARLY) & ~hides_a_beat
    blocked = _within(before, _ORDINARY) & _within(after, _ORDINARY)
    blocked &= _within(2 * this / (before + after), _PAUSE_ALONE)
    return np.asarray(beats_s[2:-1][early | blocked])


def are_frequent(ectopic_s: Floats, beats_s: Floats) -> bool:
    """Whether they make the rhythm irregular, in the whole span or in any ten minutes of it."""
    spell = min(_SPELL_BEATS, beats_s.size)
    places = np.searchsorted(beats_s, ectopic_s)
    counts = np.searchsorted(places, places + spell) - np.arange(places.size)
    return bool(counts.max(initial=0) >= max(_FEWEST, _FREQUENT * spell))


def _within(values: Floats, limits: tuple[float, float]) -> np.ndarray:
    return (values > limits[0]) & (values < limits[1])
