"""The papers' rules, each on a rhythm with one known fault."""

import numpy as np
import pytest

from fetalbeat.published.clustering import k_medoids
from fetalbeat.published.double_clustering.fetal import drop_false_beats, micro_correct
from fetalbeat.published.double_clustering.missed import restore_missed
from fetalbeat.published.max_min_medoids.classification import read_histogram
from fetalbeat.published.max_min_medoids.correction import correct_intervals
from fetalbeat.published.pca_op_merge.merge import fill_and_shift, merge

BEATS = np.arange(200, 10_000, 400)


def with_beat(at):
    return np.sort(np.append(BEATS, at))


def moved(index, by):
    return BEATS + by * (np.arange(len(BEATS)) == index)


def test_algorithm_1_finds_missed_peaks_between_before_and_after_the_beats():
    signal = np.zeros(10_000)
    signal[moved(7, 50)] = 10
    known = np.delete(BEATS, [0, 7, 8, -1])
    assert np.array_equal(restore_missed(signal, known, 400), moved(7, 50))


@pytest.mark.parametrize("offset", [-150, 150])
def test_algorithm_2_keeps_the_beat_that_fits_the_rhythm(offset):
    assert np.array_equal(drop_false_beats(with_beat(BEATS[9] + offset), 400), BEATS)


def test_algorithm_3_moves_an_early_beat_to_the_next_clustered_peak():
    assert np.array_equal(micro_correct(moved(9, -60), with_beat(BEATS[9] - 60), 400), BEATS)


def test_the_medoids_correction_drops_a_stray_beat_and_fills_a_hidden_one():
    assert np.array_equal(correct_intervals(np.delete(with_beat(BEATS[4] + 170), 15)), BEATS)


@pytest.mark.parametrize(("fetal_uv", "alike"), [(40, False), (75, True), (100, True)])
def test_the_histogram_tells_whether_the_two_hearts_are_alike_in_amplitude(fetal_uv, alike):
    random = np.random.default_rng(0)
    hearts = [random.normal(fetal_uv, 3, 120), random.normal(100, 3, 70)]
    valley, hearts_alike = read_histogram(np.concatenate([random.exponential(3, 2000), *hearts]))
    assert hearts_alike == alike
    assert 10 < valley < fetal_uv - 6


def test_k_medoids_ranks_its_clusters():
    values = np.array([50.0, 1, 2, 98, 52, 0, 100, 1, 49])
    assert k_medoids(values, 3, starts=5).tolist() == [1, 0, 0, 2, 1, 0, 2, 0, 1]


def test_fill_and_shift_evens_out_a_misplaced_and_a_missing_beat():
    assert np.array_equal(fill_and_shift(np.delete(moved(5, 80), 15)), BEATS)


def test_the_merge_outvotes_a_list_that_is_out_of_step():
    lists = [(beats, np.ones(len(beats))) for beats in (BEATS - 4, BEATS + 4, BEATS[:-1] + 200)]
    assert np.array_equal(merge(lists, 10_000), BEATS)
