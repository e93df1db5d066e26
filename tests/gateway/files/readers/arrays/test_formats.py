"""MATLAB, NumPy and WAV."""

import sys

import h5py
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.io import savemat

from fetalbeat.files.readers import RecordingError, read_recording
from tests.gateway.files.readers.files import FIRST, SECOND, opened, told, with_gaps

BOTH = np.stack([FIRST, SECOND])
TIMES = np.arange(3000) / 1000


def save_73(path, variables):
    """As MATLAB does: HDF5 after a header of its own, transposed, with texts as UTF-16."""

    def put(group, name, value):
        if isinstance(value, dict):
            for field, member in value.items():
                put(group.require_group(name), field, member)
            return None
        if isinstance(value, str):
            kind, array = "char", np.frombuffer(value.encode("utf-16-le"), "<u2")
        elif np.asarray(value).dtype == object:
            texts = group.file.require_group("#refs#")
            references = [put(texts, f"{name}{n}", text).ref for n, text in enumerate(value)]
            kind, array = "cell", np.array(references, dtype=h5py.ref_dtype)
        else:
            kind, array = "double", np.asarray(value, dtype=float)
        dataset = group.create_dataset(name, data=np.atleast_2d(array).T)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\2IM")


WRITERS = {
    "4.mat": lambda path, variables: savemat(path, variables, format="4"),
    "5.mat": savemat,
    "7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "73.mat": save_73,
    "arrays.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def write(**variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return write


@pytest.mark.parametrize(
    "variables",
    [
        {"x": BOTH, "Fs": 1000},
        {"x": BOTH.T, "sampling_rate": 1000.0, "age": 31, "qrs": np.arange(700) * 433},
        {"x": BOTH.T * 1e-3, "units": "mV", "isi": 1, "isi_units": "ms"},
        {"x": BOTH, "t": TIMES},
        {"x": np.column_stack([TIMES, *BOTH])},
    ],
    ids=["rows", "columns", "Biopac's interval", "vector of times", "column of times"],
)
def test_leads_may_be_rows_or_columns_with_their_rate_in_any_form(save, variables):
    recording = read_recording(save(**variables))
    assert len(recording.labels) == 2
    assert_allclose([recording.lead(0), recording.lead(1)], BOTH)


def test_a_jump_in_the_times_is_a_gap(save):
    kept = np.r_[:1000, 1200:3000]
    recording, warnings = opened(save(ecg_mV=FIRST[kept] / 1000, time_ms=kept))
    assert recording.labels == ("ecg",)
    assert_allclose(recording.lead(0), with_gaps(FIRST, slice(1000, 1200)))
    assert told(warnings, "jumps over 200 rows")


def test_several_arrays_are_named_and_one_can_be_chosen(save):
    path = save(raw=FIRST, clean=SECOND, fs=1000)
    with pytest.raises(RecordingError, match=r"(raw, clean|clean, raw)\. Choose one with --array"):
        read_recording(path)
    with pytest.raises(RecordingError, match=r"no array 'other'\. It has: .*raw"):
        read_recording(path, array="other")
    assert_allclose(read_recording(path, array="clean").lead(0), SECOND)


def test_the_rate_is_asked_for_and_a_wrong_one_can_be_overridden(save):
    with pytest.raises(RecordingError, match="Pass it with --fs"):
        read_recording(save(x=FIRST))
    path = save(x=FIRST, fs=500)
    assert read_recording(path, fs=1000).rate(0) == 500
    assert read_recording(path, fs=1000, ignore_time=True).rate(0) == 1000


def test_a_damaged_file_is_refused_by_name(save):
    path = save(x=BOTH, fs=1000)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(RecordingError, match=path.name):
        read_recording(path, fs=1000).lead(0)


@pytest.mark.parametrize("version", ["7.mat", "73.mat"])
def test_a_structure_gives_its_signal_rate_and_labels(tmp_path, version):
    labels = np.array(["Thorax", "Abdomen"], dtype=object)
    belt = {"data": BOTH, "srate": 1000, "labels": labels}
    WRITERS[version](tmp_path / version, {"belt": belt, "toco": {"data": TIMES[:9], "srate": 4}})
    recording = read_recording(tmp_path / version)
    assert (recording.labels, recording.select()) == (("Thorax", "Abdomen"), (1,))
    assert_allclose(recording.lead(1), SECOND)


def test_version_73_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    save_73(tmp_path / "belt.mat", {"x": FIRST})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(RecordingError, match=r"fetalbeat\[matlab\]"):
        read_recording(tmp_path / "belt.mat")


def test_physionets_info_file_gives_rate_names_gain_and_base(tmp_path):
    counts = np.nan_to_num(with_gaps(BOTH * 10 + 24, (1, 7)), nan=-32768).round().astype("<i2")
    savemat(tmp_path / "a01m.mat", {"val": counts}, format="4")
    (tmp_path / "a01m.info").write_text(
        "Source: record set-a/a01\nval has 2 rows (signals) and 3000 columns (samples/signal)\n"
        "Duration:     0:03\nSampling frequency: 1000 Hz  Sampling interval: 0.001 sec\n"
        "Row\tSignal\tGain\tBase\tUnits\n1\tAbdomen 1\t10\t24\tuV\n2\tAbdomen 2\t10000\t24\tmV\n\n"
        "To convert from raw units to the physical units shown\nabove, subtract 'base'.\n"
    )
    recording, warnings = opened(tmp_path / "a01m.mat")
    assert (recording.labels, warnings) == (("Abdomen 1", "Abdomen 2"), [])
    assert_allclose([recording.lead(0), recording.lead(1)], with_gaps(BOTH, (1, 7)))


@pytest.mark.parametrize(
    "array",
    [
        FIRST,
        BOTH.T.astype(">f4"),
        BOTH[None],
        np.rec.fromarrays([TIMES, FIRST], names=["time", "ecg"]),
    ],
    ids=["one lead", "big-endian columns", "one trial", "records"],
)
def test_an_npy_file_is_read(tmp_path, array):
    np.save(tmp_path / "belt.npy", array)
    assert_allclose(read_recording(tmp_path / "belt.npy", fs=1000).lead(0), FIRST, atol=1e-5)


@pytest.mark.parametrize(("write", "name"), [(np.save, "belt.npy"), (np.savez, "belt.npz")])
def test_nothing_is_unpickled(tmp_path, write, name):
    class MakesFolder:
        def __reduce__(self):
            return (tmp_path / "unpickled").mkdir, ()

    write(tmp_path / name, np.array([MakesFolder()]))
    with pytest.raises(RecordingError, match="pickled"):
        read_recording(tmp_path / name, fs=1000)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("subtype", "full_scale"), [("PCM_16", 2**15), ("PCM_24", 2**23), ("FLOAT", 1)]
)
def test_a_wav_file_gives_its_counts_and_its_rate(tmp_path, subtype, full_scale):
    counts = np.rint(BOTH * 10)
    soundfile.write(tmp_path / "belt.wav", counts.T / full_scale, 1000, subtype)
    recording = read_recording(tmp_path / "belt.wav")
    assert_allclose([recording.lead(0), recording.lead(1)], counts, atol=1)
