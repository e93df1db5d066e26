import math

import numpy as np
import pytest

from fetalbeat_lab.scoring.beats import BeatScore, find_holes, score_beats
from fetalbeat_lab.scoring.challenge import event_4, event_5
from fetalbeat_lab.scoring.rates import score_rate

AT_120_BPM = np.arange(121) / 2


@pytest.mark.parametrize(
    ("detected", "reference", "counts"),
    [
        ([1.05, 1.95, 3.051, 4], [1, 2, 3, 4], (3, 1, 1)),
        ([0.99, 1.01, 2], [1, 2], (2, 1, 0)),
        ([1.04], [1, 1.08], (1, 0, 1)),
        ([1.045, 1.12], [1, 1.08], (2, 0, 0)),
        ([0.5, 1, 2, 2.06], [1, 2], (2, 0, 0)),
        ([], [1, 2], (0, 0, 2)),
        ([1, 2], [], (0, 2, 0)),
    ],
    ids=["tolerance", "doubled", "shared", "not nearest", "outside", "silent", "no heart"],
)
def test_beats_match_one_to_one_within_50_ms(detected, reference, counts):
    assert score_beats(detected, reference) == BeatScore(*counts)


def test_figures_follow_from_pooled_counts():
    score = BeatScore(50, 10, 5) + BeatScore(30, 10, 55)
    assert (score.se, score.ppv) == pytest.approx((100 * 80 / 140, 80))
    assert (score.acc, score.f1) == pytest.approx((50, 100 * 160 / 240))
    assert math.isnan(BeatScore(fn=9).ppv)


def test_a_beat_that_the_reference_omits_is_not_held_against_the_detector():
    reference = np.delete(AT_120_BPM, 40)
    holes = find_holes(reference)
    assert holes == [(19.5, 20.5)]
    assert score_beats(AT_120_BPM, reference).fp == 1
    assert score_beats(AT_120_BPM, reference, holes=holes) == BeatScore(tp=120)
    assert score_rate(np.full(240, 120.0), 0.25, reference).wrong > 0
    assert score_rate(np.full(240, 120.0), 0.25, reference, holes=holes).ppa == 100


def test_silence_fails_agreement_but_is_not_wrong():
    trace = np.full(240, 131.0)  # 9% high
    trace[:48] = np.nan
    trace[80:104] = 133  # 11% high
    trace[200:204] = np.nan
    score = score_rate(trace, 0.25, AT_120_BPM)
    assert (score.epochs, score.shown, score.agreeing) == (30, 24, 21)
    assert (score.ppa, score.wrong, score.longest_gap_s) == (70, 12.5, 12)


def test_the_challenges_events_measure_rate_and_interval_errors():
    at_125_bpm = np.arange(130) * 0.48
    assert event_4(AT_120_BPM, AT_120_BPM) == event_5(AT_120_BPM, AT_120_BPM) == 0
    assert event_4(at_125_bpm, AT_120_BPM) == pytest.approx(5**2)
    assert event_5(at_125_bpm, AT_120_BPM) == pytest.approx(100 * 0.02 / 0.5)


def test_a_missed_beat_lowers_two_of_the_ten_rates_by_6_bpm():
    missing_one = np.delete(AT_120_BPM, 65)
    assert event_4(missing_one, AT_120_BPM) == pytest.approx(2 * 6**2 / 10)
    assert event_5(missing_one, AT_120_BPM) == pytest.approx(100 / math.sqrt(119))


def test_no_beats_have_no_challenge_score():
    assert math.isnan(event_4(np.array([]), AT_120_BPM))
    assert math.isnan(event_5(np.array([]), AT_120_BPM))
