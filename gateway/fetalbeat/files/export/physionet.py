"""WFDB: a record of the ECG with both hearts' beats, and a record of the rates with the events."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wfdb

from fetalbeat.files.export.contents import ECG_FS, NOTICE, Contents
from fetalbeat.results import Floats
from fetalbeat.trace.conventions import SAMPLES_PER_S

_COUNTS_PER_UV = 100  # finer than any front end; 32 bits then still hold any electrode's offset
_COUNTS_PER_BPM = 10
_END_OF_ANNOTATIONS = bytes(2)


def write_wfdb(contents: Contents, path: Path) -> None:
    """Write the records, named after `path`: into it if it is a .zip, and else beside it."""
    name = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)  # all that a record's name may hold
    if path.suffix.lower() != ".zip":
        _write_records(contents, path.parent, name)
        return
    with TemporaryDirectory() as folder:
        _write_records(contents, Path(folder), name)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in sorted(Path(folder).iterdir()):
                archive.write(file, file.name)


def _write_records(contents: Contents, folder: Path, name: str) -> None:
    ecg = {"Abdomen": contents.ecg_uv}
    _write_signals(contents, folder / name, ecg, ECG_FS, "uV", _COUNTS_PER_UV, bits=32)
    for suffix, beats_s in (("fqrs", contents.fetal_beats_s), ("mqrs", contents.maternal_beats_s)):
        marks = [(beat_s - contents.start_s, "N", "") for beat_s in beats_s]
        _write_annotations(folder / name, suffix, marks, ECG_FS)

    trace = folder / f"{name}_trace"
    rates = {"FHR": contents.fhr_bpm.round(1), "MHR": contents.mhr_bpm.round(1)}
    _write_signals(contents, trace, rates, SAMPLES_PER_S, "bpm", _COUNTS_PER_BPM, bits=16)
    marks = [
        (time_s, symbol, event.label)
        for event in contents.events
        for time_s, symbol in zip(contents.extent_s(event), "()", strict=True)
    ]
    _write_annotations(trace, "evt", marks, SAMPLES_PER_S)


def _write_signals(
    contents: Contents,
    record: Path,
    signals: dict[str, Floats],
    fs: int,
    unit: str,
    gain: int,
    bits: int,
) -> None:
    invalid = -(2 ** (bits - 1))
    values = np.column_stack(list(signals.values())).astype(np.float64, copy=False)
    values *= gain
    values.round(out=values).clip(invalid + 1, -invalid - 1, out=values)
    counts = np.nan_to_num(values, copy=False, nan=invalid).astype(f"<i{bits // 8}")
    # Formats 16 and 32 are plain integers. wfdb's own writer would take 100 bytes a sample.
    counts.tofile(record.with_suffix(".dat"))

    length, width = counts.shape
    header = wfdb.Record(
        record_name=record.name,
        n_sig=width,
        fs=fs,
        sig_len=length,
        sig_name=list(signals),
        units=[unit] * width,
        fmt=[str(bits)] * width,
        adc_gain=[gain] * width,
        baseline=[0] * width,
        init_value=counts[0].tolist(),
        checksum=counts.sum(axis=0).astype(np.int16).tolist(),
        comments=[NOTICE, f"Begins {contents.start_s:g} s into the recording. Times are UTC."],
    )
    if moment := contents.moment(contents.start_s):
        header.base_datetime = moment.replace(tzinfo=None)
    header.set_defaults()
    header.wrheader(write_dir=str(record.parent), expanded=False)


def _write_annotations(
    record: Path, suffix: str, marks: Sequence[tuple[float, str, str]], fs: int
) -> None:
    if not marks:  # which wfdb can read, but not write
        record.with_suffix(f".{suffix}").write_bytes(_END_OF_ANNOTATIONS)
        return
    times_s, symbols, notes = zip(*marks, strict=True)
    wfdb.wrann(
        record.name,
        suffix,
        np.round(np.array(times_s) * fs).astype(np.int64),
        symbol=list(symbols),
        aux_note=list(notes) if any(notes) else None,
        fs=fs,
        write_dir=str(record.parent),
    )
