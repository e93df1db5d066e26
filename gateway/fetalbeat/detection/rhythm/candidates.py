"""A filter's output as evidence: each of its peaks is a candidate for a beat.

The peaks share out all the samples between them, so none of the evidence is lost, and a beat too
faint to stand out, or hidden altogether, still has a candidate.
"""

from typing import NamedTuple

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.waveform.matching import Match
from fetalbeat.results import Floats

TAILS = 16.0  # degrees of freedom of the noise: abdominal noise has outliers
HEIGHT_SPREAD = 0.2  # breathing and movement change a beat's height by about this share
LEAST_ODDS = 3e-4  # however plainly a beat is absent, it may have been dropped
MOST_ODDS = 1e6
LEAST_CLUTTER, MOST_CLUTTER = 0.08, 0.2  # shares of a beat: a source alone, and one among its like
_NARROWEST, _WIDEST = 4, 9  # samples of a candidate; more only while its peak lasts


class Candidates(NamedTuple):
    """Times are in samples, and may lie between two."""

    times: Floats
    odds: Floats
    """The likelihood ratio of a beat to noise alone, summed over the candidate's samples."""
    blur: Floats
    """The variance of its time."""
    heights: Floats
    """As shares of a typical beat."""


def find_candidates(match: Match, clutter: float) -> Candidates:
    """`clutter` is how tall other waveforms may be in this filter, as a share of a beat."""
    odds = _odds_of_beat(match.output, match.variance, clutter)
    candidates = Candidates(*_share_out(match.output, match.variance, odds))
    if not np.isfinite(candidates.times.sum()):  # the kernels index by time, and do not check
        raise ArithmeticError("a matched filter's output is not a number")
    return candidates


@kernel
def scattered_log_odds(odds: Floats, length: int) -> float:
    """How much better spikes at random times explain candidates than noise alone does."""
    rate = 0.005  # for each sample: the likeliest one, to which these steps lead
    for _ in range(8):
        spikes = 0.0
        for i in range(odds.size):
            spikes += rate * odds[i] / (1 + rate * odds[i])
        rate = spikes / length
    log_odds, product = -rate * length, 1.0
    for i in range(odds.size):
        product *= 1 + rate * odds[i]
        if product > 1e100:
            log_odds, product = log_odds + np.log(product), 1.0
    return max(log_odds + np.log(product), 0.0)


@kernel
def _odds_of_beat(output: Floats, variance: Floats, clutter: float) -> Floats:
    """The likelihood ratio of a beat to noise alone, both Student-t."""
    odds = np.zeros(output.size)
    for i in range(output.size):
        noise = variance[i] + clutter * clutter
        spread = variance[i] + max(HEIGHT_SPREAD, clutter) ** 2
        as_noise = 1 + output[i] ** 2 / (TAILS * noise)
        as_beat = 1 + (output[i] - 1) ** 2 / (TAILS * spread)
        ratio = min(as_noise / as_beat, 1e3)  # to the power (TAILS + 1) / 2:
        odds[i] = ((ratio * ratio) ** 2) ** 2 * np.sqrt(ratio * noise / spread)
        odds[i] = min(max(odds[i], LEAST_ODDS), MOST_ODDS)
    return odds


@kernel
def _share_out(
    output: Floats, variance: Floats, odds: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    ends, tops = np.zeros(output.size, np.int64), np.zeros(output.size, np.int64)
    count, start, top, highest = 0, 1, 1, -1e30
    for i in range(1, output.size - 1):  # with no branch, as noise makes them unforeseeable
        here, width = output[i], i + 1 - start
        top, highest = i if here > highest else top, max(here, highest)
        trough = (here <= output[i - 1]) & (here < output[i + 1])
        drawn_out = (width >= _WIDEST) & ((here < 0.3) | (width >= 3 * _WIDEST))
        ended = (width >= _NARROWEST) & (trough | drawn_out)
        ends[np.uint64(count)], tops[np.uint64(count)] = i, top
        count, start, highest = (
            count + ended,
            i + 1 if ended else start,
            -1e30 if ended else highest,
        )
    found, start = np.zeros((4, count)), 1
    for number in range(count):
        end, top, total = ends[number], tops[number], 0.0
        for i in range(np.uint64(start), np.uint64(end + 1)):
            total += odds[i]
        before, peak, after = output[top - 1], output[top], output[top + 1]
        bend = (peak - before) + (peak - after)
        shift = sharp = 0.0
        if peak >= before and peak >= after and bend > 0:
            shift, sharp = 0.5 * (after - before) / bend, bend / variance[top]
        flat = 12 / (end + 1 - start) ** 2
        found[0, number] = (sharp * (top + shift) + flat * (start + end) / 2) / (sharp + flat)
        found[1, number] = total
        found[2, number] = 1 / (sharp + flat)
        found[3, number] = peak + 0.25 * (after - before) * shift
        start = end + 1
    return found[0], found[1], found[2], found[3]
