"""Which peaks are one heart's beats: a hidden Markov model over candidate peaks.

A state is a pair of successive beats, so that a change of interval can be priced. The heart may
also be out of sight, which explains any stretch at no gain or cost. Summing over every path,
forwards and backwards, gives each peak its probability of being a beat. Where two rhythms fit
about equally well neither becomes probable, and that is what keeps noise from showing a rate.
"""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.filters import FS
from fetalbeat.results import Floats

USUAL_INTERVAL = 0.45 * FS
MOST_PREDECESSORS = 40  # candidates are thinned, so that a longest interval holds no more
_LANES = 32  # states that the vector loop takes at once: padding to this is cheaper than a tail


@dataclass(frozen=True)
class Rhythm:
    """What is expected of one heart."""

    shortest_s: float
    longest_s: float
    variability: float
    """The usual relative change from one interval to the next."""
    steady: float
    """The chance of a beat at the very peak that an unchanged interval points to."""
    irregular: float
    """The chance of a beat at any other peak: an ectopic beat, or the end of a pause."""
    appearing: float
    """The chance that the heart comes into sight at a given peak, or goes out of it."""

    @property
    def in_samples(self) -> tuple[float, float, float, float, float, float]:
        """The fields in order, with the intervals in samples."""
        chances = self.variability, self.steady, self.irregular, self.appearing
        return self.shortest_s * FS, self.longest_s * FS, *chances


@dataclass(frozen=True)
class Path:
    """The model's verdict on each candidate."""

    probability: Floats
    linked: Floats
    """The probability that the candidate directly follows `previous`, with no beat between."""
    previous: np.ndarray
    log_odds: float
    """How much better the candidates are explained with this heart than without it."""


def log_odds(times: Floats, odds: Floats, hidden: Floats, rhythm: Rhythm) -> float:
    """The `log_odds` of `follow` alone, at half the cost."""
    return float(_sweep(times, odds, hidden, *rhythm.in_samples)[1][-1])


def follow(times: Floats, odds: Floats, hidden: Floats, rhythm: Rhythm) -> Path:
    """Weigh candidates at `times` (samples), each with its own `odds` of being a beat.

    `hidden` is, for every sample, the chance that a beat there would go unseen.
    """
    forward, scale = _sweep(times, odds, hidden, *rhythm.in_samples)
    backward, back_scale = _sweep(
        hidden.size - 1 - times[::-1], odds[::-1].copy(), hidden[::-1].copy(), *rhythm.in_samples
    )
    into, out_of, linked, previous = _combine(
        times, odds, hidden, forward, backward, scale, back_scale
    )
    return Path(np.maximum(into, out_of), linked, previous, float(scale[-1]))


@kernel
def _sweep(
    times: Floats,
    odds: Floats,
    hidden: Floats,
    shortest: float,
    longest: float,
    variability: float,
    steady: float,
    irregular: float,
    appearing: float,
) -> tuple[Floats, Floats]:
    """The weight of all paths that end in each state, and the log of their running scale.

    weight[j, k, m]: beat j follows beat j - k - 1, with m unseen beats between them.
    """
    count = times.size
    weight = np.zeros((count, MOST_PREDECESSORS, 2))
    scale = np.zeros(count + 1)
    shrink = np.zeros(count)
    # The states worth extending, packed, so that the inner loop is short and runs in vectors.
    kept_weight = np.zeros((count, -(-2 * MOST_PREDECESSORS // _LANES) * _LANES), np.float32)
    kept_interval = np.zeros_like(kept_weight)
    ending = np.zeros(count)
    kept = np.zeros(count, np.int64)
    for j in range(count):
        carried, total = 1.0, 0.0
        for k in range(min(j, MOST_PREDECESSORS)):
            i = j - k - 1
            span = times[j] - times[i]
            if span > longest:
                break
            for unseen in range(2):
                interval = span / (unseen + 1)
                if interval < shortest:
                    break
                chance = hidden[int((times[i] + times[j]) / 2 + 0.5)] if unseen else 1.0
                paths = (appearing * odds[i] + irregular * ending[i]) * shrink[i]
                width = (variability * interval) ** 2
                # A long interval spreads its chance over more peaks, or half a rate would pay.
                punctual = steady * width * min(1.0, USUAL_INTERVAL / interval)
                near, here, spread = np.float32(0), np.float32(interval), np.float32(width)
                for state in range(-(-kept[i] // _LANES) * _LANES):
                    change = here - kept_interval[i, np.uint64(state)]
                    near += kept_weight[i, np.uint64(state)] / (spread + change * change)
                paths += near * punctual
                weight[j, k, unseen] = paths * carried * chance * odds[j]
                total += weight[j, k, unseen]
            carried *= shrink[i]
        ending[j] = total
        shrink[j] = 1 / (1 + appearing * total)
        scale[j + 1] = scale[j] - np.log(shrink[j])
        for k in range(min(j, MOST_PREDECESSORS)):
            for unseen in range(2):
                if weight[j, k, unseen] > total * irregular * 0.1:
                    kept_weight[j, kept[j]] = weight[j, k, unseen] * shrink[j]
                    kept_interval[j, kept[j]] = (times[j] - times[j - k - 1]) / (unseen + 1)
                    kept[j] += 1
    return weight, scale


@kernel
def _combine(
    times: Floats,
    odds: Floats,
    hidden: Floats,
    forward: Floats,
    backward: Floats,
    scale: Floats,
    back_scale: Floats,
) -> tuple[Floats, Floats, Floats, np.ndarray]:
    count = times.size
    into, out_of, linked = np.zeros(count), np.zeros(count), np.zeros(count)
    previous = np.zeros(count, np.int64)
    for j in range(count):
        for k in range(min(j, MOST_PREDECESSORS)):
            if forward[j, k, 0] == 0:
                continue
            i = j - k - 1
            mirrored = count - 1 - i
            # Both sweeps have counted the pair's own odds.
            share = np.exp(scale[j] + back_scale[mirrored] - scale[count]) / (odds[i] * odds[j])
            direct = share * forward[j, k, 0] * backward[mirrored, k, 0]
            skipping = share * forward[j, k, 1] * backward[mirrored, k, 1]
            skipping /= hidden[int((times[i] + times[j]) / 2 + 0.5)]
            into[j] += direct + skipping
            out_of[i] += direct + skipping
            if direct > linked[j]:
                linked[j], previous[j] = direct, i
    return into, out_of, linked, previous
