"""Find the file that a name means, and tell its format from its content."""

import math
import os
from pathlib import Path

from fetalbeat.files.readers import physionet
from fetalbeat.files.readers.edf import is_edf, read_edf
from fetalbeat.files.readers.recording import Recording
from fetalbeat.files.readers.signal import RecordingError, Signal, Warn
from fetalbeat.files.readers.table import read_table
from fetalbeat.files.readers.wfdb_record import read_wfdb

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_SUFFIXES = (".hea", *EDF_SUFFIXES, *TABLE_SUFFIXES)


def read_recording(
    name: str | os.PathLike[str],
    *,
    fs: float | None = None,
    ignore_time: bool = False,
    array: str | None = None,
    warn: Warn | None = None,
) -> Recording:
    """Open a file, a WFDB record, or a ``physionet:`` name.

    ``fs`` is the rate of a table that does not give its own. ``warn`` is told, once each, of
    whatever had to be assumed or left out, now or when a lead is first read.
    """
    source = os.fspath(name)
    said: set[str] = set()

    def warn_once(message: str) -> None:
        if warn and message not in said:
            said.add(message)
            warn(f"{source}: {message}")

    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise RecordingError(f"{source}: --fs must be a rate in Hz, not {fs:g}.")
    path = locate(source)
    try:
        signals = _read_signals(path, fs, warn_once)
    except OSError as error:
        raise RecordingError(
            f"{error.filename or path} cannot be read: {error.strerror}."
        ) from None
    recording = Recording(path.stem, source, signals, warn_once)
    if fs is not None and not any(math.isclose(fs, s.fs, rel_tol=1e-3) for s in signals):
        warn_once(f"--fs {fs:g} is ignored, as the file gives its own rate, {signals[0].fs:g} Hz.")
    return recording


def locate(name: str | os.PathLike[str]) -> Path:
    """The file to open: for a WFDB record, its header."""
    source = os.fspath(name)
    if source.startswith(physionet.PREFIX):
        return physionet.fetch(source)
    path = Path(source)
    try:
        if path.suffix.lower() in (".dat", ".mat") and (
            header := _beside(path.with_suffix(".hea"))
        ):
            return header
        if path.is_file():
            return path
        for suffix in _SUFFIXES:
            if found := _beside(Path(f"{path}{suffix}")):
                return found
        if path.is_dir():
            raise RecordingError(f"{source} is a folder. Name a recording in it.")
        if path.exists():
            raise RecordingError(f"{source} is a pipe or a device. Save it to a file first.")
    except OSError as error:
        raise RecordingError(f"{source} cannot be read: {error.strerror}.") from None
    raise RecordingError(f"{source} does not exist, as a file or as a WFDB record.")


def _beside(path: Path) -> Path | None:
    """The file, with its extension in either case."""
    return next((p for p in (path, path.with_suffix(path.suffix.upper())) if p.is_file()), None)


def _read_signals(path: Path, fs: float | None, warn: Warn) -> list[Signal]:
    if path.stat().st_size == 0:
        raise RecordingError(f"{path} is empty.")
    if path.suffix.lower() == ".hea":
        return read_wfdb(path, warn)
    if path.suffix.lower() in EDF_SUFFIXES or is_edf(path):
        return read_edf(path, warn)
    return read_table(path, fs, warn)
