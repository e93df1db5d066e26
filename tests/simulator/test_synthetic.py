import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fetalbeat.files.readers import RecordingError
from fetalbeat_lab.sources import open_recording
from fetalbeat_sim.synthetic import beats_along, pregnancy

SILENT = {"fetal_uv": 0, "maternal_uv": 0, "noise_uv": 0, "wander_uv": 0, "mains_uv": 0}


def test_the_seed_decides_the_signal():
    assert_array_equal(pregnancy(5, seed=1).samples_uv, pregnancy(5, seed=1).samples_uv)
    assert np.std(pregnancy(5, seed=1).samples_uv - pregnancy(5, seed=2).samples_uv) > 5


def test_any_stretch_is_the_same_as_in_the_whole():
    lead = pregnancy(70)
    assert_allclose(lead.read(59_123, 64_007), lead.samples_uv[59_123:64_007], atol=1e-9)


@pytest.mark.parametrize(("heart", "height"), [("fetal", 20), ("fetal", -20), ("maternal", 90)])
def test_the_r_peaks_are_at_the_known_beats(heart, height):
    lead = pregnancy(20, **SILENT | {f"{heart}_uv": height})
    beats = np.rint(getattr(lead, f"{heart}_beats_s")[1:-1] * 1000).astype(int)
    around = lead.samples_uv[beats[:, None] + np.arange(-100, 101)] / height
    assert np.abs(around.argmax(axis=1) - 100).max() <= 1
    assert around.max(axis=1) == pytest.approx(1, abs=0.12)


def test_the_fetal_rate_varies_accelerates_and_decelerates_within_ten_minutes():
    beats_s = pregnancy(600).fetal_beats_s
    intervals_s = np.diff(beats_s)
    rate = 60 / intervals_s
    assert np.median(rate) == pytest.approx(140, abs=5)
    assert 5 < np.ptp(rate[beats_s[1:] < 60]) < 25
    assert intervals_s[rate > 157].sum() > 30
    assert intervals_s[rate < 122].sum() > 20


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_is_at_the_frequency_asked_for(hz):
    samples = pregnancy(4, **SILENT | {"mains_uv": 10}, mains_hz=hz).samples_uv
    assert np.abs(np.fft.rfft(samples)).argmax() / 4 == hz


def test_beats_can_follow_a_given_rate():
    beats_s = beats_along(np.repeat([120, 60], 40))
    assert np.diff(beats_s)[[0, -1]] == pytest.approx([0.5, 1])
    assert_array_equal(pregnancy(20, fetal_beats_s=beats_s).fetal_beats_s, beats_s)


def test_it_can_be_named_as_a_recording():
    assert_array_equal(open_recording("synthetic:0.1").lead(0), pregnancy(6).samples_uv)
    for name in ("synthetic:long", "synthetic:1441", "synthetic:0"):
        with pytest.raises(RecordingError, match=name):
            open_recording(name)
