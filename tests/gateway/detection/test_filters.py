"""The compiled kernels, against NumPy's plain forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetalbeat.detection.waveform.filters import correlate, median_where, quantile, smooth

# Few distinct values, as ties are what trips a selection.
VALUES = st.lists(st.integers(-5, 5), min_size=1, max_size=60).map(lambda v: np.array(v, float))


@given(VALUES, st.floats(0, 0.99))
def test_a_quantile_is_the_value_of_that_rank(values, share):
    before = values.copy()
    assert quantile(values, share) == np.sort(values)[int(values.size * share)]
    assert np.array_equal(values, before)


def test_there_is_no_quantile_of_nothing():
    with pytest.raises(ValueError, match="nothing"):
        median_where(np.ones(3), np.zeros(3))


@given(VALUES)
def test_a_median_leaves_out_what_has_no_weight(values):
    weights = (np.arange(values.size) % 3 == 0).astype(float)
    assert median_where(values, weights) == np.sort(values[::3])[values[::3].size // 2]


@given(VALUES, st.integers(0, 40))
def test_a_running_mean_uses_what_there_is_at_the_ends(values, reach):
    expected = [values[max(i - reach, 0) : i + reach + 1].mean() for i in range(values.size)]
    assert smooth(values, reach) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 3, 21])
def test_filters_are_centred_and_summed_over_their_inputs(count):
    random = np.random.default_rng(count)
    signals, taps = random.normal(size=(2, 50)), random.normal(size=(3, 2, count))
    expected = [sum(map(np.correlate, signals, row, ["same"] * 2)) for row in taps]
    assert correlate(signals, taps) == pytest.approx(np.array(expected), abs=1e-4)
