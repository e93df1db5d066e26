import numpy as np
import pytest

from fetalbeat_wire import MAX_COUNT, PROFILES
from fetalbeat_wire.matrix import column_rows, random_rows


@pytest.mark.parametrize("rows", [600, 750, 900])
def test_a_random_column_has_two_different_rows(rows):
    first, second = np.array(random_rows(rows))
    assert len(first) == 1000
    assert (first != second).all()
    assert 0.85 * rows < len({*first, *second}) <= max(first.max(), second.max()) + 1 <= rows


def test_a_banded_row_sums_eight_neighbouring_samples():
    first, second = np.array(column_rows(PROFILES["standard"]))
    assert np.flatnonzero((first == 7) | (second == 7)).tolist() == list(range(24, 32))


@pytest.mark.parametrize("name", ["standard", "paper"])
def test_every_sum_is_exact_in_the_boards_float32(name):
    heaviest = np.bincount(np.ravel(column_rows(PROFILES[name]))).max()
    assert heaviest * MAX_COUNT <= 2**24


def test_the_lossless_profile_has_no_matrix():
    with pytest.raises(ValueError, match="lossless"):
        column_rows(PROFILES["lossless"])
