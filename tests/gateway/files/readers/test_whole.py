import numpy as np
import pytest
from numpy.testing import assert_allclose

import fetalbeat
from tests.gateway.files.readers.files import FIRST, edf_bytes, saved, tones


def test_a_file_comes_in_microvolts_at_its_own_rate(tmp_path):
    rows = [f"{n * 2},{value / 1000}" for n, value in enumerate(tones(500))]
    recording = fetalbeat.read(saved(tmp_path, ["ms,Abdomen (mV)", *rows]))
    assert (recording.labels, recording.fs) == (("Abdomen",), 500)
    assert_allclose(recording.samples_uv, [tones(500)])


def test_leads_at_different_rates_come_at_1_khz_without_the_other_channels(tmp_path):
    channels = {"Toco": (4, np.arange(12)), "a": (1000, FIRST * 10), "b": (500, tones(500) * 10)}
    (tmp_path / "belt.edf").write_bytes(edf_bytes(channels))
    with pytest.warns(UserWarning, match="left out, as no ECG: Toco"):
        recording = fetalbeat.read(tmp_path / "belt.edf")
    assert (recording.labels, recording.fs) == (("a", "b"), 1000)
    assert_allclose(recording.samples_uv[:, 50:-50], [FIRST[50:-50]] * 2, atol=0.3)


def test_an_error_names_the_argument_to_pass(tmp_path):
    with pytest.raises(ValueError, match="Pass it with fs="):
        fetalbeat.read(saved(tmp_path, FIRST))


def test_two_lines_analyse_a_file_at_a_low_rate(data, tmp_path):
    whole = fetalbeat.read(data / "challenge-2013/a04")
    np.savez(tmp_path / "slow.npz", ecg_uV=whole.samples_uv[0, :20_000:5], fs=200)
    with pytest.warns(UserWarning, match="200 Hz. Under 250 Hz"):
        recording = fetalbeat.read(tmp_path / "slow.npz")
    with pytest.warns(UserWarning, match="200 Hz. Under 250 Hz"):
        result = fetalbeat.analyze(recording.samples_uv[0], recording.fs)
    full = fetalbeat.analyze(whole.samples_uv[0, :20_000], whole.fs)
    assert_allclose(result.fetal_beats_s, full.fetal_beats_s, atol=0.01)
