import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from fetalbeat.files.readers import RecordingError, read_recording, read_reference
from tests.gateway.files.readers.files import FIRST, SECOND, edf_bytes, opened, tones, write_wfdb

LEADS = {"AECG1": FIRST, "AECG2": SECOND}


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_goes_by_any_of_its_names(tmp_path, suffix):
    folder = tmp_path / "ward [2] (März)"
    folder.mkdir()
    recording = read_recording(f"{write_wfdb(folder, 'belt', LEADS)}{suffix}")
    assert (recording.name, recording.labels) == ("belt", ("AECG1", "AECG2"))
    assert_allclose(recording.lead(1), SECOND)


@pytest.mark.parametrize("gain", ["10/uV", "10/µV", "10000/mV", "10000", "1e7/V"])
def test_units_become_microvolts(tmp_path, gain):
    recording, warnings = opened(write_wfdb(tmp_path, "belt", LEADS, gain=gain))
    assert_allclose(recording.lead(0), FIRST)
    assert warnings == []


@pytest.mark.parametrize("gain", ["0", "1", "1/adu", "1/NU"])
def test_raw_counts_are_read_with_a_warning(tmp_path, gain):
    recording, warnings = opened(write_wfdb(tmp_path, "belt", LEADS, gain=gain))
    assert np.corrcoef(recording.lead(0), FIRST)[0, 1] == pytest.approx(1)
    assert 100 < np.ptp(recording.lead(0)) < 2000
    assert "taken as µV" in warnings[0]


@pytest.mark.parametrize("fmt", ["212", "24", "32", "516"])
def test_other_formats_keep_their_values_and_invalid_samples(tmp_path, fmt):
    lead = np.where(np.arange(3000) // 100 == 7, np.nan, FIRST)
    wfdb.wrsamp(
        "belt", 1000, ["uV"], ["AECG1"], lead[:, None], fmt=[fmt], adc_gain=[10], baseline=[0],
        write_dir=str(tmp_path),
    )  # fmt: skip
    assert_allclose(read_recording(tmp_path / "belt").lead(0, 333), lead[333:])


def test_a_header_need_not_state_the_length(tmp_path):
    recording = read_recording(write_wfdb(tmp_path, "belt", LEADS, length=False))
    assert recording.duration_s == 3
    assert_allclose(recording.lead(1, 500, 900), SECOND[500:900])


def test_signals_may_have_several_samples_a_frame(tmp_path):
    frames = np.column_stack([FIRST.reshape(-1, 2), tones(500)]) * 10
    (tmp_path / "belt.dat").write_bytes(np.rint(frames).astype("<i2").tobytes())
    (tmp_path / "belt.hea").write_text(
        "belt 2 500 1500\nbelt.dat 16x2 10/uV 16 0 0 0 0 a\nbelt.dat 16 10/uV 16 0 0 0 0 b\n"
    )
    recording = read_recording(tmp_path / "belt")
    assert_allclose(recording.lead(0, 7, 2001), FIRST[7:2001])
    assert_allclose(recording.lead(1)[50:-50], FIRST[50:-50], atol=0.2)


def test_segments_are_joined(tmp_path):
    write_wfdb(tmp_path, "one", LEADS)
    write_wfdb(tmp_path, "two", {"AECG1": SECOND, "AECG2": FIRST})
    (tmp_path / "belt.hea").write_text("belt/2 2 1000 6000\none 3000\ntwo 3000\n")
    assert_allclose(read_recording(tmp_path / "belt").lead(1), np.append(SECOND, FIRST))
    (tmp_path / "two.hea").unlink()
    with pytest.raises(RecordingError, match=r"segment two\.hea, which is missing"):
        read_recording(tmp_path / "belt")


def test_segments_may_differ_in_signals_and_units_and_have_gaps_between(tmp_path):
    write_wfdb(tmp_path, "one", LEADS)
    write_wfdb(tmp_path, "two", {"AECG2": FIRST}, gain="10000/mV")
    signals = "".join(f"~ 0 10/uV 16 0 0 0 0 {label}\n" for label in LEADS)
    (tmp_path / "plan.hea").write_text(f"plan 2 1000 0\n{signals}")
    (tmp_path / "belt.hea").write_text("belt/4 2 1000 6500\nplan 0\none 3000\n~ 500\ntwo 3000\n")
    recording = read_recording(tmp_path / "belt")
    assert_allclose(recording.lead(0), np.append(FIRST, np.full(3500, np.nan)))
    assert_allclose(recording.lead(1), np.concatenate([SECOND, np.full(500, np.nan), FIRST]))


def test_a_signal_file_cut_short_is_read_as_far_as_it_goes(tmp_path):
    record = write_wfdb(tmp_path, "belt", LEADS)
    record.with_suffix(".dat").write_bytes(record.with_suffix(".dat").read_bytes()[:8003])
    recording, warnings = opened(record)
    assert_allclose(recording.lead(1), SECOND[:2000])
    assert warnings == [
        f"{record}: belt.dat is cut short: it holds 2 s of the 3 s that the header states."
    ]


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        (".dat", None, r"signal file belt\.dat, which is missing"),
        (".dat", "", "holds no samples"),
        (".hea", None, r"header belt\.hea, which is missing"),
        (".hea", "Dear reader\n", "not a valid WFDB record"),
        (".hea", "belt 2 1000 3000\n", "announces 2 signals and describes 0"),
        (".hea", "belt 1 1000 3000\nbelt.dat 99\n", "not a valid WFDB record"),
        (".hea", "belt 1 1000 90000000\nbelt.dat 16\n", "25 hours, over the limit of 24 hours"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, suffix, content, cause):
    file = write_wfdb(tmp_path, "belt", LEADS).with_suffix(suffix)
    file.unlink() if content is None else file.write_text(content)
    with pytest.raises(RecordingError, match=cause):
        read_recording(file.with_suffix(".hea" if suffix == ".dat" else ".dat")).select()


def test_a_reference_keeps_beats_and_drops_other_marks(tmp_path):
    record = write_wfdb(tmp_path, "belt", LEADS, fs=500)
    wfdb.wrann("belt", "fqrs", np.array([50, 60, 250]), ["N", "~", "V"], write_dir=str(tmp_path))
    assert read_reference(record).tolist() == [0.1, 0.5]


def test_real_references_agree_across_their_forms(data):
    assert_allclose(
        read_reference(data / "challenge-2013-text/a04.csv"),
        read_reference(data / "challenge-2013/a04"),
    )
    assert read_reference(data / "adfecgdb/r01.edf")[:2].tolist() == [0.183, 0.651]


@pytest.mark.parametrize(
    ("name", "first_line", "signal_file"),
    [
        ("belt", "belt 2 1000 3000 2020-01-02 10:00:00", "belt.dat"),
        ("belt", "belt 2 1000 3000 25:61:00 00/00/0000", "belt.dat"),
        ("belt", "belt.mat 2 1e3 3000 02-Jan-2020 10:00:00", "belt.dat"),
        ("belt", "belt 2 1000/1000(0) 0", "belt.dat"),
        ("100", "out/100 2 1000 3000", "out/100.dat"),
        ("belt", r"C:\data\belt 2 1000 3000", r"C:\data\belt.dat"),
        ("prüfung", "prüfung 2 1000 3000", "prüfung.dat"),
        ("belt 7", "belt 7 2 1000 3000", "belt 7.dat"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_header_may_bend_the_standard(tmp_path, name, first_line, signal_file, encoding):
    header = write_wfdb(tmp_path, name, LEADS).with_suffix(".hea")
    lines = [first_line, *(f"{signal_file} 16 10/uV 16 0 0 0 0 {label}" for label in LEADS)]
    header.write_text("\n".join(lines), encoding=encoding)
    wfdb.wrann("marks", "qrs", np.array([50, 250]), ["N", "N"], write_dir=str(tmp_path))
    (tmp_path / "marks.qrs").rename(header.with_suffix(".qrs"))
    recording = read_recording(header)
    assert recording.labels == tuple(LEADS)
    assert_allclose(recording.lead(1, 700), SECOND[700:])
    assert read_reference(header).tolist() == [0.05, 0.25]


def test_a_header_cannot_name_a_file_outside_its_folder(tmp_path):
    write_wfdb(tmp_path, "belt", {"AECG1": FIRST})
    (tmp_path / "in").mkdir()
    (tmp_path / "in/belt.hea").write_text("belt 1 1000 3000\n../belt.dat 16\n")
    with pytest.raises(RecordingError, match="which is missing"):
        read_recording(tmp_path / "in/belt.hea")


def test_annotations_with_no_rate_count_the_samples_of_the_edf_beside_them(tmp_path):
    channels = {"Sound": (2000, tones(2000)), "Abdomen": (500, tones(500))}
    (tmp_path / "belt.edf").write_bytes(edf_bytes(channels))
    wfdb.wrann("belt", "qrs", np.array([50, 250]), ["N", "N"], write_dir=str(tmp_path))
    assert read_reference(tmp_path / "belt.edf").tolist() == [0.1, 0.5]
