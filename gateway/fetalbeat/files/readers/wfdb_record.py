"""WFDB records, in one segment or many."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fetalbeat.files.readers.signal import Floats, RecordingError, Signal, Warn, check_duration
from fetalbeat.files.readers.units import microvolts_in

# The compressed formats are left out: their size says nothing of their length.
_BYTES_PER_SAMPLE = {
    **dict.fromkeys(("8", "80"), 1.0),
    **dict.fromkeys(("16", "61", "160"), 2.0),
    **dict.fromkeys(("310", "311"), 4 / 3),
    **{"212": 1.5, "24": 3.0, "32": 4.0},
}


@dataclass(frozen=True)
class _Piece:
    """One signal's part of one segment. Positions are in frames."""

    header: Path
    channel: int
    label: str
    unit: str
    per_frame: int
    start: int
    frames: int
    """Those that the signal file really holds."""
    states_length: bool


def read_wfdb(path: Path, warn: Warn) -> list[Signal]:
    """The signals of the record with this header."""
    header = _read_header(path)
    if not header.fs or header.fs < 0:
        raise RecordingError(f"{path} gives a sampling rate of {header.fs}.")
    check_duration(path, (header.sig_len or 0) / header.fs)
    if hasattr(header, "seg_name"):
        by_signal = _join_segments(path, header, warn)
    else:
        by_signal = [[piece] for piece in _pieces(path, header, 0, warn)]
    frames = max((p.start + p.frames for pieces in by_signal for p in pieces), default=0)
    return [
        Signal(
            label=pieces[0].label,
            unit=pieces[0].unit,
            fs=header.fs * pieces[0].per_frame,
            length=frames * pieces[0].per_frame,
            read=partial(_read, pieces),
        )
        for pieces in by_signal
    ]


def _join_segments(path: Path, header: Any, warn: Warn) -> list[list[_Piece]]:
    by_signal: dict[str | int, list[_Piece]] = {}
    start = 0
    for name, frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != "~":  # a gap
            segment = path.with_name(f"{name}.hea")
            if not segment.is_file():
                raise RecordingError(f"{path} needs its segment {segment.name}, which is missing.")
            layout = _read_header(segment)
            if frames == 0:  # this segment only lists the signals of the others
                by_signal = {label: [] for label in layout.sig_name or ()}
                continue
            for piece in _pieces(segment, layout, start, warn):
                key = piece.label if header.layout == "variable" else piece.channel
                by_signal.setdefault(key, []).append(piece)
        start += frames
    return [pieces for pieces in by_signal.values() if pieces]


def _pieces(path: Path, header: Any, start: int, warn: Warn) -> list[_Piece]:
    described = len(getattr(header, "file_name", None) or ())
    if described != header.n_sig or not described:
        raise RecordingError(f"{path} announces {header.n_sig} signals and describes {described}.")
    units = _units(path)
    return [
        _Piece(
            header=path,
            channel=channel,
            label=header.sig_name[channel] or f"signal {channel + 1}",
            unit=units[channel],
            per_frame=header.samps_per_frame[channel] or 1,
            start=start,
            frames=_frames_held(path, header, channel, warn),
            states_length=bool(header.sig_len),
        )
        for channel in range(described)
    ]


def _units(path: Path) -> list[str]:
    """Each signal's unit as written: wfdb reads "µV" as "V", and a bare count as mV."""
    lines = [line.split() for line in path.read_text("utf-8-sig", "replace").splitlines()]
    signals = [fields for fields in lines if fields and not fields[0].startswith("#")][1:]
    gains = [fields[2] if len(fields) > 2 else "0" for fields in signals]
    uncalibrated = re.compile(r"[01](\.0*)?(\(.*\))?")
    return [g.partition("/")[2] or ("" if uncalibrated.fullmatch(g) else "mV") for g in gains]


def _frames_held(path: Path, header: Any, channel: int, warn: Warn) -> int:
    name = header.file_name[channel]
    file = path.parent / name
    if not file.is_file():
        raise RecordingError(f"{path} needs its signal file {name}, which is missing.")
    stated = int(header.sig_len or 0)
    if header.fmt[channel] not in _BYTES_PER_SAMPLE:
        return stated
    frame_bytes = _BYTES_PER_SAMPLE[header.fmt[channel]] * sum(
        count or 1
        for other, count in zip(header.file_name, header.samps_per_frame, strict=True)
        if other == name
    )
    held = max(int((file.stat().st_size - (header.byte_offset[channel] or 0)) / frame_bytes), 0)
    if held == 0:
        raise RecordingError(f"{path}: its signal file {name} holds no samples.")
    if held < stated:
        warn(
            f"{name} is cut short: it holds {held / header.fs:g} s of the "
            f"{stated / header.fs:g} s that the header states."
        )
    return min(held, stated or held)


def _read(pieces: list[_Piece], start: int, stop: int) -> Floats:
    per_frame = pieces[0].per_frame
    first, last = start // per_frame, -(-stop // per_frame)
    samples = np.full((last - first) * per_frame, np.nan)
    for piece in pieces:
        low, high = max(first, piece.start), min(last, piece.start + piece.frames)
        if low < high:
            values = _read_piece(piece, low - piece.start, high - piece.start)
            # Segments may differ in their unit.
            scale = (microvolts_in(piece.unit) or 1) / (microvolts_in(pieces[0].unit) or 1)
            with _explained(piece.header):
                samples[(low - first) * per_frame : (high - first) * per_frame] = values * scale
    return samples[start - first * per_frame : stop - first * per_frame]


def _read_piece(piece: _Piece, start: int, stop: int) -> Floats:
    import wfdb

    with _explained(piece.header):
        record = wfdb.rdrecord(
            str(piece.header.with_suffix("")),
            sampfrom=start,
            sampto=stop if piece.states_length else None,  # wfdb takes no end without a length
            channels=[piece.channel],
            smooth_frames=False,
        )
    values = record.e_p_signal[0][: (stop - start) * piece.per_frame]
    # wfdb makes up a gain for an uncalibrated signal.
    return np.asarray(values if piece.unit else values * record.adc_gain[0], dtype=np.float64)


def _read_header(path: Path) -> Any:
    import wfdb

    if not path.with_suffix(".hea").is_file():
        raise RecordingError(f"{path}: a WFDB header must end in .hea, in lower case. Rename it.")
    with _explained(path):
        return wfdb.rdheader(str(path.with_suffix("")))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RecordingError(
            f"{error.filename or path} cannot be read: {error.strerror}."
        ) from None
    except Exception as error:  # wfdb raises bare Exception, IndexError and more for a bad file
        raise RecordingError(f"{path} is not a valid WFDB record: {error}") from None
