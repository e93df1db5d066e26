"""Which candidates are one rhythm's beats: a hidden Markov model.

A state is a pair of successive beats. It carries a running estimate of the period and of how fast
that is changing, from which it predicts the next beat. The rhythm may also be out of sight, which
explains any stretch at no gain or cost. Summing over every path, forwards and backwards, gives each
candidate its probability of being a beat. Where two rhythms fit about equally well neither becomes
probable, and that is what keeps noise from showing a rate.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.rhythm.candidates import Candidates
from fetalbeat.detection.waveform.filters import FS
from fetalbeat.results import Floats

APPEARING = 2e-5  # the chance that a rhythm comes into sight at a given sample
LEAVING = 1e-3  # the chance that it goes out of sight after a given beat
# Beyond a window's ends it most likely beats on.
APPEARING_AT_EDGE, LEAVING_AT_EDGE = 5e-3, 0.7
_SLOTS = 64  # a ring of steps: candidates are so sparse that no interval holds more of them
_NEGLIGIBLE = (
    0.015  # of the paths through a candidate: the irregular ones stand in for such a state
)
_MOST_STATES = 16
_TAIL = 5.0  # spreads: a beat that is further from its time than this is an irregular one
# What is kept of each candidate on a path, of each state, and of each step to a later candidate.
_TIME, _BLUR, _FRESH, _ENDING, _LEAVING, _INTERVAL = range(6)
_WEIGHT, _DUE, _PERIOD, _UNREST, _SPREAD, _FROM, _PATHS_IN = range(7)
_PATHS, _LATE, _LAST_PERIOD, _LAST_UNREST = range(4)


class Rhythm(NamedTuple):
    """What is expected of a train of beats."""

    shortest_s: float
    longest_s: float
    usual_s: float
    """Intervals near this one are the likeliest for a rhythm to begin with."""
    calm: float
    """The least relative change that is expected from one interval to the next."""
    restless: float
    """The most. Between the two, it is what the last few beats have shown."""
    adapting: float
    """How much of a change in the interval lasts."""
    irregular: float
    """The chance that a beat comes at any time at all: it is ectopic, or the rate has jumped."""
    alternating: bool = False
    """Whether each interval is like the last but one."""

    @property
    def in_samples(self) -> tuple[float, ...]:
        """The fields in order, with the intervals in samples."""
        return self.shortest_s * FS, self.longest_s * FS, self.usual_s * FS, *map(float, self[3:])


class Sweep(NamedTuple):
    """All paths, summed forwards."""

    log_odds: float
    """How much better the candidates are explained with this rhythm than without it."""
    live: np.ndarray
    """Of each candidate that a path runs through: which it is, and how many states it has."""
    nodes: Floats
    states: Floats


def sweep(candidates: Candidates, rhythm: Rhythm) -> Sweep:
    """Weigh a rhythm."""
    return Sweep(*_forwards(*candidates[:3], *rhythm.in_samples))


def probabilities(candidates: Candidates, rhythm: Rhythm, swept: Sweep) -> tuple[Floats, Floats]:
    """For each candidate: that it is a beat, and that it is the first to come into sight."""
    return _backwards(candidates.times.size, *swept[1:], rhythm.usual_s * FS, rhythm.irregular)


@kernel
def _punctual(late: float, spread: float) -> float:
    """The density of Student's t with four degrees of freedom."""
    wide = spread + 0.25 * late * late
    return float(0.375 * spread * spread / (wide * wide * np.sqrt(wide)))


@kernel
def _any_interval(interval: float, usual: float) -> float:
    """The density of an interval that nothing foretold: most are near the usual one."""
    off = 1 + ((interval - usual) / (0.2 * usual)) ** 2
    return 0.15 / interval + 2.2 / (usual * off * off)


@kernel
def _forwards(
    times: Floats,
    odds: Floats,
    blur: Floats,
    shortest: float,
    longest: float,
    usual: float,
    calm: float,
    restless: float,
    adapting: float,
    irregular: float,
    alternating: float,
) -> tuple[float, np.ndarray, Floats, Floats]:
    """Weights are relative to that of being out of sight, which takes in each path that ends."""
    count = times.size
    live, nodes = np.zeros((count, 2), np.int64), np.zeros((6, count))
    states = np.empty((count, _MOST_STATES, 7))
    steps = np.zeros((2 * _SLOTS, 4, _SLOTS))  # by later candidate, and by earlier live one
    loose, shrink, arriving = np.zeros(_SLOTS), np.zeros(_SLOTS), np.zeros(_SLOTS)
    when = np.full(_SLOTS, -1e9)
    owner = np.zeros(_SLOTS, np.int64)
    after = np.zeros(int(times[-1] + longest + 3), np.int64)  # the first candidate from a sample on
    j = 0
    for sample in range(after.size):
        while j < count and times[j] < sample:
            j += 1
        after[sample] = j
    newest, log_odds, best = 0, 0.0, 0.0
    for j in range(count):
        now, step, total = times[j], steps[j % (2 * _SLOTS)], 0.0
        for n in range(_SLOTS):
            interval = now - when[n]
            paths = step[_PATHS, n] + loose[n] * _any_interval(interval, usual)
            arriving[n] = (
                paths * shrink[n] * odds[j] * ((interval >= shortest) & (interval <= longest))
            )
            total += arriving[n]
        fresh = (APPEARING_AT_EDGE if now < max(longest, 1.5 * usual) else APPEARING) * odds[j]
        # Beside the best paths of the moment, most candidates have no bearing on the sum.
        best = max(best * 0.95, total)
        if total + fresh > min(0.015 * best, 0.1):
            kept, total, least, most = 0, 0.0, _NEGLIGIBLE * total, 0.0
            for n in range(_SLOTS):
                if arriving[n] <= least:
                    continue
                at = kept
                if kept == _MOST_STATES:  # it takes the place of the weakest
                    at = 0
                    for s in range(kept):
                        at = s if states[newest, s, _WEIGHT] < states[newest, at, _WEIGHT] else at
                    if states[newest, at, _WEIGHT] > arriving[n]:
                        continue
                    total -= states[newest, at, _WEIGHT]
                state, interval = states[newest, at], now - when[n]
                unforetold = loose[n] * _any_interval(interval, usual)
                share = 1 / (step[_PATHS, n] + unforetold)
                late = step[_LATE, n] * share
                period = (step[_LAST_PERIOD, n] + unforetold * interval) * share
                unrest = step[_LAST_UNREST, n] + unforetold * (0.25 * restless * interval) ** 2
                # A Kalman filter's gains: a blurred beat moves the estimates less.
                doubt = (calm * interval) ** 2 + unrest * share + 0.3 * nodes[_BLUR, owner[n]]
                gain = 1 - blur[j] / (doubt + 0.08 * late * late + blur[j])
                change = adapting * gain * gain / (2 - gain) * late
                unrest = min(0.6 * unrest * share + 0.4 * change**2, (restless * interval) ** 2)
                state[_WEIGHT], state[_PERIOD], state[_UNREST] = (
                    arriving[n],
                    period + change,
                    unrest,
                )
                state[_DUE] = now - (1 - gain) * late + period + change
                if alternating:
                    state[_DUE] = now + nodes[_INTERVAL, owner[n]]
                if arriving[n] > most:
                    most, nodes[_INTERVAL, newest] = arriving[n], interval
                state[_SPREAD] = (calm * interval) ** 2 + unrest + 4 * gain * blur[j]
                state[_FROM], state[_PATHS_IN] = owner[n], share
                kept, total = max(kept, at + 1), total + arriving[n]

            leaving = LEAVING_AT_EDGE if times[-1] - now < usual else LEAVING
            log_odds += np.log1p(leaving * total)
            slot = newest % _SLOTS
            shrink[slot], loose[slot] = 1.0, fresh + irregular * total
            when[slot], owner[slot] = now, newest
            for n in range(_SLOTS):
                shrink[n] *= 1 / (1 + leaving * total)
            for s in range(kept):
                state = states[newest, s]
                reach = _TAIL * np.sqrt(state[_SPREAD] + 1.0)
                first = after[int(min(max(state[_DUE] - reach, now + 1), now + longest))]
                last = after[int(min(max(state[_DUE] + reach, now), now + longest)) + 1]
                for later in range(first, min(last, j + 2 * _SLOTS)):
                    late = times[later] - state[_DUE]
                    part = state[_WEIGHT] * (1 - irregular) * (abs(late) < reach)
                    part *= _punctual(late, state[_SPREAD] + blur[later])
                    ring = later % (2 * _SLOTS)
                    steps[ring, _PATHS, slot] += part
                    steps[ring, _LATE, slot] += part * late
                    steps[ring, _LAST_PERIOD, slot] += part * state[_PERIOD]
                    steps[ring, _LAST_UNREST, slot] += part * state[_UNREST]
            live[newest, 0], live[newest, 1] = j, kept
            nodes[_TIME, newest], nodes[_BLUR, newest], nodes[_FRESH, newest] = now, blur[j], fresh
            nodes[_ENDING, newest], nodes[_LEAVING, newest] = total, leaving
            newest += 1
        for row in range(4):
            for n in range(_SLOTS):
                step[row, n] = 0.0
    return log_odds, live[:newest], nodes, states


@kernel
def _backwards(
    count: int, live: np.ndarray, nodes: Floats, states: Floats, usual: float, irregular: float
) -> tuple[Floats, Floats]:
    """Hand each state's probability back to the paths that made it, in the same proportions."""
    beat, first = np.zeros(count), np.zeros(count)
    loose, regular = np.zeros(len(live)), np.zeros((len(live), _MOST_STATES))
    out_of_sight = 1.0
    for node in range(len(live) - 1, -1, -1):
        j, now = live[node, 0], nodes[_TIME, node]
        out_of_sight /= 1 + nodes[_LEAVING, node] * nodes[_ENDING, node]
        any_way = out_of_sight * nodes[_LEAVING, node] + loose[node] * irregular
        beat[j] = first[j] = loose[node] * nodes[_FRESH, node]
        out_of_sight += first[j]
        for s in range(live[node, 1]):
            chance = (regular[node, s] * (1 - irregular) + any_way) * states[node, s, _WEIGHT]
            beat[j] += chance
            if chance > 1e-4:
                before, share = int(states[node, s, _FROM]), chance * states[node, s, _PATHS_IN]
                loose[before] += share * _any_interval(now - nodes[_TIME, before], usual)
                for earlier in range(live[before, 1]):
                    state = states[before, earlier]
                    late = now - state[_DUE]
                    if abs(late) < _TAIL * np.sqrt(state[_SPREAD] + 1.0):
                        density = _punctual(late, state[_SPREAD] + nodes[_BLUR, node])
                        regular[before, earlier] += share * density
    return beat, first
