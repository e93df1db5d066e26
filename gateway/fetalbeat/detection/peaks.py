"""From a filter's output to beats, by way of its peaks."""

import numpy as np

from fetalbeat.detection.beats import NO_BEATS, SURE_LINK, Beats
from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.evidence import TAILS, Match, odds_of_beat
from fetalbeat.detection.filters import samples
from fetalbeat.detection.rhythm import Rhythm, follow, log_odds
from fetalbeat.results import Floats

LEAST_ODDS = 0.35  # a peak that speaks more strongly against a beat is no candidate
MOST_ODDS = 2e4  # no single peak may outweigh the rhythm by more
SPACING_S = 0.024  # peaks nearer than this are lobes of one complex
UNSEEN = 0.15  # the chance that a beat deep in noise leaves no peak


def find_beats(match: Match, rhythm: Rhythm) -> Beats:
    """Find the peaks that are more likely than not to be one heart's beats."""
    times, odds, hidden = _candidates(match)
    if times.size < 2:
        return NO_BEATS
    path = follow(times, odds, hidden, rhythm)
    chosen = np.flatnonzero(path.probability > 0.5)
    follows = path.previous[chosen] == np.concatenate(([-1], chosen))[:-1]
    return Beats(
        times[chosen],
        path.probability[chosen],
        follows & (path.linked[chosen] > SURE_LINK),
        path.log_odds,
    )


def peak_log_odds(match: Match, rhythm: Rhythm) -> float:
    """How much better the peaks are explained with a heart of this rhythm than without one."""
    return log_odds(*_candidates(match), rhythm)


def _candidates(match: Match) -> tuple[Floats, Floats, Floats]:
    """The peaks' times and odds, and for every sample the chance that a beat would go unseen."""
    times, heights = _peaks(match.output)
    at = (times + 0.5).astype(np.int64)
    odds = odds_of_beat(heights, match.variance[at], match.expected[at], MOST_ODDS)
    kept = _thin(times, odds, LEAST_ODDS, samples(SPACING_S))
    return times[kept], odds[kept], _hidden(match.variance, match.expected)


@kernel
def _hidden(variance: Floats, expected: Floats) -> Floats:
    hidden = np.zeros(variance.size)
    for i in range(variance.size):
        hidden[i] = UNSEEN / (1 + expected[i] ** 2 / (TAILS * variance[i])) ** 2 + 1e-9
    return hidden


@kernel
def _peaks(output: Floats) -> tuple[Floats, Floats]:
    """Each positive peak's time and height, from the parabola through three samples."""
    times, heights = np.zeros(output.size // 2), np.zeros(output.size // 2)
    count = 0
    for i in range(1, output.size - 1):
        before, peak, after = output[i - 1], output[i], output[i + 1]
        if peak > 0 and peak > before and peak >= after:
            shift = 0.5 * (before - after) / ((before - peak) + (after - peak))
            times[count], heights[count] = i + shift, peak - 0.25 * (before - after) * shift
            count += 1
    return times[:count], heights[:count]


@kernel
def _thin(times: Floats, odds: Floats, least: float, spacing: int) -> np.ndarray:
    kept = np.zeros(times.size, np.int64)
    count = 0
    for i in range(times.size):
        if odds[i] < least:
            continue
        if count and times[i] - times[kept[count - 1]] < spacing:
            if odds[i] <= odds[kept[count - 1]]:
                continue
            count -= 1
        kept[count] = i
        count += 1
    return kept[:count]
