"""Two leads as a device has them, and each lead of set B against the four together."""

from itertools import combinations

import numpy as np
import pytest

from fetalbeat import analyze
from fetalbeat_lab.scoring.beats import BeatScore, score_beats
from tests.accuracy.material import leads_of, live, whole

PAIRS = list(combinations(range(4), 2))


@pytest.fixture(scope="module")
def set_b(data):
    paths = sorted((data / "challenge-2013-b").glob("*.hea"))
    return [np.array(list(leads_of(path).values())) for path in paths]


def rates(analysis):
    return np.array([reading.fhr_bpm or np.nan for reading in analysis.readings])


def test_pairs_of_set_a_live(trusted):
    scores = [
        score_beats(live(np.array(leads)[list(pair)]).fetal_beats_s, reference[reference > 15])
        for leads, reference in trusted.values()
        for pair in PAIRS
    ]
    pooled, silent = sum(scores, BeatScore()), sum(score.tp == 0 for score in scores)
    print(f"{len(scores)} pairs: Se {pooled.se:.2f} PPV {pooled.ppv:.2f}; {silent} give no beat")
    assert pooled.ppv >= 99.8
    assert pooled.se >= 92
    assert silent <= 0.04 * len(scores)


def test_pairs_of_set_b_live(set_b):
    shown = [
        np.isfinite(rates(live(leads[list(PAIRS[number % 6])]))[15:]).mean()
        for number, leads in enumerate(set_b)
    ]
    print(f"{len(shown)} pairs: a rate for {100 * np.mean(shown):.1f}% of the time")
    assert np.mean(shown) >= 0.9


def test_each_lead_of_set_b_agrees_with_the_four_together(set_b):
    together = np.concatenate([np.tile(rates(analyze(leads)), 4) for leads in set_b])
    alone = np.concatenate([rates(whole(lead)) for leads in set_b for lead in leads])
    shown = np.isfinite(alone)
    apart = np.count_nonzero(np.abs(alone / together - 1) > 0.1) / shown.sum()
    print(f"Shown {100 * shown.mean():.1f}% of the time; over 10% apart {100 * apart:.2f}% of that")
    assert apart <= 0.001
    assert shown.mean() >= 0.72
