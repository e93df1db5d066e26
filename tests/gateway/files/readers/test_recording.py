import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fetalbeat.files.readers import Recording, RecordingError, read_recording
from fetalbeat.files.readers.signal import Signal
from tests.gateway.files.readers.files import FIRST, edf_bytes, tones


def recording_of(*labels, samples=FIRST, fs=1000, unit="uV", warn=print):
    def read(start, stop):
        return samples[start:stop].copy()

    signals = [Signal(label=x, unit=unit, fs=fs, length=samples.size, read=read) for x in labels]
    return Recording("belt", "belt.edf", signals, warn)


@pytest.mark.parametrize(
    ("labels", "abdominal"),
    [
        (["Direct_1", "Abdomen_1", "Abdomen_2"], (1, 2)),
        (["ECG", "Abdomen_1"], (1,)),
        (["Thorax_1", "ch1", "Status", "ch2"], (1, 3)),
        (["Direct_1"], (0,)),
    ],
)
def test_scalp_and_chest_leads_are_used_only_when_named_or_alone(labels, abdominal):
    recording = recording_of(*labels)
    assert recording.select() == abdominal
    assert recording.select(labels[0].upper()) == recording.select("1") == (0,)


@pytest.mark.parametrize("lead", [None, "0", "3", "Abdomen_9"])
def test_a_lead_that_is_not_there_gets_the_list_of_those_that_are(lead):
    with pytest.raises(RecordingError, match=r"belt\.edf has no .*1 Thorax_1, 2 Direct_1"):
        recording_of("Thorax_1", "Direct_1").select(lead)


@pytest.mark.parametrize("fs", [250, 333.3, 360, 500, 999.5, 1024, 2000, 8000])
def test_any_rate_comes_to_1_khz_on_time_and_without_hum_from_an_offset(fs):
    recording = recording_of("a", samples=tones(fs, 70) + 300_000, fs=fs)
    assert_allclose(recording.lead(0)[100:69_900], tones(1000, 70)[100:-100] + 300_000, atol=0.1)


def test_what_lies_above_500_hz_is_not_folded_into_the_signal():
    whistle = 100 * np.sin(2 * np.pi * 970 * np.arange(16_000) / 8000)
    assert np.abs(recording_of("a", samples=whistle, fs=8000).lead(0)[50:-50]).max() < 0.1


@pytest.mark.parametrize("fs", [250, 4000])
def test_invalid_samples_keep_their_place_through_resampling(fs):
    samples = tones(fs)
    samples[fs : 2 * fs] = np.nan
    lead = recording_of("a", samples=samples, fs=fs).lead(0)
    assert np.flatnonzero(np.isnan(lead))[[0, -1]] == pytest.approx([1000, 1999], abs=2)
    assert_allclose(lead[2100:2900], tones()[2100:2900], atol=0.1)


@pytest.mark.parametrize("fs", [100, 16_000])
def test_a_rate_outside_the_limits_is_refused(fs):
    with pytest.raises(RecordingError, match=f"{fs} Hz; a fetal ECG needs 125 to 8000 Hz"):
        recording_of("a", fs=fs).select()


@pytest.mark.parametrize("samples", [FIRST / 1e6, FIRST / 1e3, FIRST * 500 + 2**23])
def test_values_with_no_unit_that_cannot_be_microvolts_are_scaled(samples):
    warnings = []
    lead = recording_of("a", samples=samples, unit="", warn=warnings.append).lead(0)
    assert 100 <= np.ptp(lead) < 1000
    assert "no ECG swings by" in warnings[0]


def test_an_impossible_stated_unit_is_corrected_with_a_warning():
    warnings = []
    assert_allclose(recording_of("a", unit="mV", warn=warnings.append).lead(0), FIRST)
    assert "has the unit mV, but no ECG swings by" in warnings[0]


def test_a_dead_or_railing_lead_does_not_change_the_scale_of_the_others():
    signals = [
        Signal(label="a", unit="uV", fs=1000, length=3000, read=lambda a, b, k=k: FIRST[a:b] * k)
        for k in (1e-3, 1, 1e4)
    ]
    recording = Recording("belt", "belt.edf", signals, print)
    assert_allclose(recording.lead(1), FIRST)
    assert np.ptp(recording.lead(0)) < 1


@pytest.mark.parametrize(
    ("name", "cause"), [("gone", "does not exist"), (".", "is a folder"), ("x" * 300, "too long")]
)
def test_a_name_that_is_no_file_is_explained(tmp_path, name, cause):
    with pytest.raises(RecordingError, match=cause):
        read_recording(tmp_path / name)


def test_a_day_is_opened_without_being_loaded(tmp_path):
    path = tmp_path / "day.bdf"
    content = edf_bytes({"Abdomen": (1000, FIRST * 10)}, bdf=True, general={"records": 86_400})
    with path.open("wb") as file:
        file.write(content)
        file.seek(512 + 86_397 * 3000)  # a sparse file
        file.write(content[512:])
    tracemalloc.start()
    recording = read_recording(path)
    last = recording.lead(0, recording.length - 3000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_allclose(last, FIRST, atol=1e-6)
    assert peak < path.stat().st_size / 20
