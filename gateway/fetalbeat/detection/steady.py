"""A faint but steady rhythm: a hidden Markov model over every sample, not only the peaks.

Beats that are hardly taller than the noise leave no reliable peaks, and yet add up along the right
rhythm. A state is a beat's sample and the heart's period at that beat. This costs more than the
model over peaks, so it covers only the usual fetal rates and runs only where that one falls short.
"""

import numpy as np

from fetalbeat.detection.beats import NO_BEATS, Beats
from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.evidence import Match, odds_of_beat
from fetalbeat.detection.filters import samples, smooth
from fetalbeat.results import Floats

SHORTEST = samples(0.31)  # 194 bpm
LONGEST = samples(0.60)  # 100 bpm
PERIODS = LONGEST - SHORTEST + 1
PLACE_S = 0.02  # a beat must be placed this well to count
MOST_ODDS = 150.0

# From one beat to the next a resting fetus's period changes by a sample (4 ms) or less, as a rule.
_SAME, _ONE_OFF, _TWO_OFF = np.float32(0.82), np.float32(0.075), np.float32(0.015)
_JITTER = np.float32(0.18)  # the chance of a beat one sample early, and of one a sample late
_IRREGULAR = np.float32(2e-5)  # of a jump to any one other period
_APPEARING = np.float32(1e-4)  # of the heart coming into sight at a sample, or going out of it
_AT_EDGE = np.float32(1e-3)  # at a window's ends, beyond which it most likely beats on

_BLOCK = 64  # samples worked at once: under the shortest period, so none depends on another
_PAST = 3 * _BLOCK  # samples kept: over the longest period


def steady_log_odds(match: Match) -> float:
    """How much better the window is explained with a steady rhythm than without one."""
    nothing = np.zeros(0)
    return float(_sweep(_odds(match), np.zeros((0, 0, 0), np.float32), nothing, nothing))


def find_steady_beats(match: Match) -> Beats:
    """Find the places that are more likely than not to hold a beat of a steady rhythm."""
    odds = _odds(match)
    kept = np.empty((odds.size // _BLOCK, PERIODS, _BLOCK), np.float32)
    scales, chance = np.zeros(len(kept) + 1), np.zeros(odds.size)
    log_odds = _sweep(odds, kept, scales, np.zeros(0))
    _sweep(odds[::-1].copy(), kept, scales, chance)
    chance = chance[: match.output.size]

    reach = samples(PLACE_S)
    likely = smooth(chance, reach) * (2 * reach + 1) > 0.5
    edges = np.flatnonzero(np.diff(likely, prepend=False, append=False))
    if edges.size < 4:
        return NO_BEATS
    middles = (edges[::2] + edges[1::2] - 1) // 2
    middles = middles[np.diff(middles, prepend=-LONGEST) > SHORTEST / 2]
    near = np.clip(middles[:, None] + np.arange(-reach, reach + 1), 0, chance.size - 1)
    probability = chance[near].sum(axis=1) + 1e-12
    times = (chance[near] * near).sum(axis=1) / probability
    linked = np.diff(times, prepend=-np.inf) < LONGEST + 2
    return Beats(times, np.minimum(probability, 1.0), linked, float(log_odds))


def _odds(match: Match) -> np.ndarray:
    odds = np.ones(-(-match.output.size // _BLOCK) * _BLOCK, np.float32)
    odds[: match.output.size] = odds_of_beat(
        match.output, match.variance, match.expected, MOST_ODDS
    )
    return np.maximum(odds, np.float32(1e-6))


@kernel
def _sweep(odds: np.ndarray, kept: np.ndarray, scales: Floats, chance: Floats) -> float:
    """Sum over all paths, and give the log of the sum.

    Given `kept` and `scales`, it fills them. Given `chance` too, with `odds` reversed, it joins
    this sweep to the kept one, and fills `chance` with each sample's probability of a beat.
    """
    blocks = odds.size // _BLOCK
    leaving = np.zeros((PERIODS, _PAST + _BLOCK), np.float32)
    arriving = np.zeros((PERIODS + 4, _BLOCK), np.float32)
    total, fresh = np.zeros(_BLOCK, np.float32), np.zeros(_BLOCK, np.float32)
    punctual = np.float32(1 - 2 * _JITTER)
    scale = 0.0
    for block in range(blocks):
        here = odds[block * _BLOCK :]
        total[:] = 0
        for r in range(PERIODS):
            then = _PAST - SHORTEST - r
            for t in range(_BLOCK):
                # Unsigned indices spare the test for a negative one, so the loop runs in vectors.
                off = leaving[r, np.uint64(then + t - 1)] + leaving[r, np.uint64(then + t + 1)]
                weight = here[t] * (punctual * leaving[r, np.uint64(then + t)] + _JITTER * off)
                arriving[r + 2, t] = weight
                total[t] += weight
        ended = np.float32(1)
        for t in range(_BLOCK):
            at = block * _BLOCK + t
            comes = _AT_EDGE if at < LONGEST else _APPEARING
            goes = _AT_EDGE if at >= odds.size - LONGEST else _APPEARING
            fresh[t] = comes * ended * here[t] + _IRREGULAR * total[t]
            ended += goes * total[t]

        if chance.size:
            mirror = blocks - 1 - block
            total[:] = 0
            for r in range(PERIODS):
                for t in range(_BLOCK):
                    total[t] += arriving[r + 2, t] * kept[mirror, r, _BLOCK - 1 - t]
            share = np.exp(scale + scales[mirror] - scales[blocks])
            for t in range(_BLOCK):
                chance[(mirror + 1) * _BLOCK - 1 - t] = total[t] * share / here[t]

        scale += np.log(ended)
        shrink = np.float32(1) / ended
        for r in range(PERIODS):
            for t in range(_BLOCK):
                leaving[r, _PAST + t] = (
                    fresh[t]
                    + _SAME * arriving[r + 2, t]
                    + _ONE_OFF * (arriving[r + 1, t] + arriving[r + 3, t])
                    + _TWO_OFF * (arriving[r, t] + arriving[r + 4, t])
                )
            for t in range(_PAST):
                leaving[r, t] = leaving[r, t + _BLOCK] * shrink

        if kept.size and not chance.size:
            scales[block] = scales[blocks] = scale
            for r in range(PERIODS):
                for t in range(_BLOCK):
                    kept[block, r, t] = leaving[r, _PAST - _BLOCK + t]
    return scale
