import numpy as np
import pytest
from numpy.testing import assert_allclose

from fetalbeat.pipeline.resampling import Resampler


def wave(fs):
    return 500 + 50 * np.sin(2 * np.pi * 9 * np.arange(2 * fs) / fs)


@pytest.mark.parametrize("fs", [250, 500, 2000])
def test_a_gap_keeps_its_length(fs):
    samples = wave(fs)
    samples[fs : fs + fs // 10] = np.nan
    resampler = Resampler(fs)
    (lead,) = np.hstack([resampler.push(samples[None]), resampler.finish()])
    is_gap = np.isnan(lead)
    assert is_gap.sum() == 100
    assert is_gap.argmax() == pytest.approx(1000, abs=2)
    assert_allclose(lead[~is_gap][:-9], wave(1000)[~is_gap][:-9], atol=6)


@pytest.mark.parametrize("fs", [100, 9000])
def test_a_rate_outside_the_limits_is_refused(fs):
    with pytest.raises(ValueError, match="from 125 to 8000 Hz"):
        Resampler(fs)
