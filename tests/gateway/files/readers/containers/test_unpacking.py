"""gzip, zip, workbooks and transposed tables; and the limits on all that is packed."""

import datetime
import gc
import gzip
import io
import struct
import tempfile
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from fetalbeat.files.readers import RecordingError, read_recording
from fetalbeat.files.readers.containers import scratch
from tests.gateway.files.readers.files import (
    FIRST,
    SECOND,
    edf_bytes,
    saved,
    with_gaps,
    write_wfdb,
)

TABLE = "time (s),ecg (uV)\n" + "".join(f"{n / 1000},{a}\n" for n, a in enumerate(FIRST))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("name", "content"),
    [("belt.csv.gz", TABLE.encode()), ("belt.edf.gz", edf_bytes({"ecg": (1000, FIRST * 10)}))],
    ids=["table", "EDF"],
)
def test_a_gzipped_file_is_read_and_leaves_nothing_behind(tmp_path, monkeypatch, name, content):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / name).write_bytes(gzip.compress(content))
    recording = read_recording(tmp_path / name)
    assert recording.name == "belt"
    assert_allclose(recording.lead(0), FIRST, atol=1e-9)
    del recording
    gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_zipped_record_is_found_among_notes(tmp_path):
    record = write_wfdb(tmp_path, "belt", {"AECG1": FIRST})
    members = {f"set/belt{end}": record.with_suffix(end).read_bytes() for end in (".hea", ".dat")}
    members |= {"set/": "", "README.txt": "Hello", "__MACOSX/set/._belt.hea": "x"}
    members |= {"set/belt.mqrs": b"\0\0", "set/belt.evt": b"\0\0"}
    assert_allclose(read_recording(zipped(tmp_path / "all.zip", members)).lead(0), FIRST)


def test_one_of_several_zipped_files_is_chosen_and_named_in_errors(tmp_path):
    path = zipped(tmp_path / "all.zip", {"../../a.csv": TABLE, "b.csv": "Dear reader"})
    with pytest.raises(RecordingError, match=r"a\.csv, b\.csv\. Choose one with --array"):
        read_recording(path)
    assert_allclose(read_recording(path, array="../../a.csv").lead(0), FIRST)
    with pytest.raises(RecordingError, match=r"all\.zip: b\.csv holds no rows"):
        read_recording(path, array="b.csv")


def test_a_gzip_file_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "belt.gz").write_bytes(gzip.compress(TABLE.encode())[:3000])
    with pytest.raises(RecordingError, match=r"belt\.gz is not a valid gzip file"):
        read_recording(tmp_path / "belt.gz")


def test_a_workbooks_long_sheet_is_read_with_its_clock_times(tmp_path):
    start = datetime.datetime(2026, 3, 5, 9, 30)
    rows = [[start + datetime.timedelta(milliseconds=n), a] for n, a in enumerate(FIRST.tolist())]
    sheet = [["Belt 7"], [], ["When", "Abdomen (µV)"], *rows]
    recording = read_recording(workbook(tmp_path / "belt.xlsx", Notes=[["Calm"]], ECG=sheet))
    assert recording.labels == ("Abdomen",)
    assert_allclose(recording.lead(0), FIRST)


def test_one_of_several_sheets_is_chosen_and_its_empty_cells_are_gaps(tmp_path):
    rows = [[None if n == 70 else a] for n, a in enumerate(FIRST[:500].tolist())]
    path = workbook(tmp_path / "belt.xlsx", Before=rows[100:], After=rows)
    with pytest.raises(RecordingError, match=r"sheets .*: Before, After\. Choose one with --array"):
        read_recording(path, fs=1000)
    lead = read_recording(path, fs=1000, array="After").lead(0)
    assert_allclose(lead, with_gaps(FIRST[:500], [70]))


@pytest.mark.parametrize("separator", [",", " ", ";"])
def test_a_table_may_have_a_row_for_each_lead(tmp_path, separator):
    rows = {"time": np.arange(3000) / 1000, "left": FIRST, "right": SECOND}
    lines = [separator.join([name, *map(str, values)]) for name, values in rows.items()]
    recording = read_recording(saved(tmp_path, lines))
    assert recording.labels == ("left", "right")
    assert_allclose(recording.lead(1), SECOND)


def npy_header(samples):
    file = io.BytesIO()
    described = {"descr": "<f8", "fortran_order": False, "shape": (samples,)}
    np.lib.format.write_array_header_1_0(file, described)
    return file.getvalue()


def mat_header(samples):
    """A compressed variable of version 5, up to its first samples."""
    head = struct.pack("<4I2I2i2H4s", 6, 8, 6, 0, 5, 8, 1, samples, 1, 1, b"x")
    head += struct.pack("<2I", 9, samples)
    packed = zlib.compress(struct.pack("<2I", 14, len(head) + samples) + head + bytes(1000))
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed)) + packed


OVER_A_DAY = 25 * 3600 * 250
PAST_A_LIMIT = {
    "bomb.gz": (lambda path: path.write_bytes(gzip.compress(bytes(10**6)) * 40), "unpacks to over"),
    "bomb.zip": (lambda path: zipped(path, {"a.csv": bytes(31 * 10**6)}), "unpacks to over"),
    "bomb.npz": (lambda path: zipped(path, {"a.npy": bytes(31 * 10**6)}), "unpacks to over"),
    "bomb.xlsx": (lambda path: zipped(path, {"xl/workbook.xml": bytes(31 * 10**6)}), "unpacks to"),
    "bomb.mat": (lambda path: path.write_bytes(mat_header(10**9)), "unpacks to over"),
    "long.mat": (lambda path: path.write_bytes(mat_header(OVER_A_DAY)), "limit of 24 hours"),
    "long.npy": (lambda path: path.write_bytes(npy_header(OVER_A_DAY)), "limit of 24 hours"),
    "long.npz": (lambda path: zipped(path, {"a.npy": npy_header(OVER_A_DAY)}), "limit of 24 hours"),
    "line.gz": (lambda path: path.write_bytes(gzip.compress(b"x" * 10**6) * 29), "has a line of"),
    "count.csv": (lambda path: saved(path.parent, COUNTED, path.name), "limit of 24 hours"),
}
COUNTED = ["sample,ecg", *(f"{n + 10**12 * (n > 900)},{a}" for n, a in enumerate(FIRST))]


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_without_being_loaded(tmp_path, monkeypatch, name):
    monkeypatch.setattr(scratch, "_ALWAYS_BYTES", 30 * 10**6)
    write, cause = PAST_A_LIMIT[name]
    write(tmp_path / name)
    tracemalloc.start()
    try:
        with pytest.raises(RecordingError, match=rf"{name}.*{cause}"):
            read_recording(tmp_path / name, fs=250)
        assert tracemalloc.get_traced_memory()[1] < 15 * 10**6
    finally:
        tracemalloc.stop()
