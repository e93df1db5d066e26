"""Parse a table once, a chunk at a time, into a temporary file of numbers."""

import re
import tempfile
import weakref
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import (
    MAX_HOURS,
    Floats,
    RecordingError,
    Signal,
    Warn,
    check_duration,
)
from fetalbeat.files.readers.table.chunks import read_chunks
from fetalbeat.files.readers.table.layout import find_layout
from fetalbeat.files.readers.table.rows import join_quoted_breaks
from fetalbeat.files.readers.table.text import open_text
from fetalbeat.files.readers.table.timing import Grid, Timeline, UnusableTimesError

_HEAD_LINES = 4000
_MOST_HEAD_LINES = 200_000
_MAX_LINE_CHARS = 1 << 16
_SPOOL_IN_MEMORY_BYTES = 16 << 20
_MOST_FOOTER_ROWS = 20  # of totals or bare separators; more are a signal that ends in a gap


class _Spool:
    """Rows of numbers, on disk if they are many."""

    def __init__(self, columns: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._columns = columns
        self.rows = 0
        self.rows_to_last_value = 0

    def append(self, values: Floats) -> None:
        self._file.write(values.tobytes())
        if (valued := np.flatnonzero(np.isfinite(values).any(axis=1))).size:
            self.rows_to_last_value = self.rows + int(valued[-1]) + 1
        self.rows += len(values)

    def read(self, grid: Grid, column: int, start: int, stop: int) -> Floats:
        rows = grid.rows_at(start, stop)
        samples = np.full(rows.size, np.nan)
        if (held := rows[rows >= 0]).size:
            row_bytes = 8 * self._columns
            self._file.seek(int(held[0]) * row_bytes)
            values = np.frombuffer(self._file.read(held.size * row_bytes))
            samples[rows >= 0] = values[column :: self._columns]
        return samples


def read_table(path: Path, fs: float | None, warn: Warn) -> list[Signal]:
    """The table's signals. ``fs`` is used if it has no time column, or one that is no use."""
    layout = find_layout(path, list(join_quoted_breaks(_head(path))), warn)
    if layout.time is None and fs is None:
        raise RecordingError(
            f"{path} has no time column, so its sampling rate is unknown. Pass it with --fs."
        )

    spool = _Spool(len(layout.signals))
    timeline = None
    for chunk in read_chunks(path, layout, warn):
        if layout.time and (timeline or not spool.rows):
            try:
                timeline = timeline or Timeline(path, layout.time, chunk.times, fs)
                timeline.extend(chunk.times, chunk.lines)
            except UnusableTimesError as error:
                timeline = None
                _fall_back(error, fs, warn)
        rough_fs = timeline.rough_fs if timeline else fs
        if rough_fs and not spool.rows:
            _check_size(path, rough_fs, rows_per_line=chunk.lines.size / chunk.lines[-1])
        spool.append(chunk.values)
    if not spool.rows:
        raise RecordingError(f"{path} holds no rows of numbers.")
    grid = _grid(timeline, fs, spool, warn)
    return [
        Signal(
            label=column.label or f"signal {index + 1}",
            unit=column.unit,
            fs=grid.fs,
            length=grid.length,
            read=partial(spool.read, grid, index),
        )
        for index, column in enumerate(layout.signals)
    ]


def _head(path: Path) -> Iterator[str]:
    """The first lines, up to enough that hold a number."""
    numeric = 0
    with open_text(path) as file:
        for line in islice(iter(partial(file.readline, _MAX_LINE_CHARS), ""), _MOST_HEAD_LINES):
            if len(line) == _MAX_LINE_CHARS:
                raise RecordingError(
                    f"{path} has a line of over {_MAX_LINE_CHARS} characters. "
                    "A table needs one row for each sample, and one column for each lead."
                )
            yield line
            numeric += bool(re.search(r"\d", line))
            if numeric == _HEAD_LINES:
                return


def _grid(timeline: Timeline | None, fs: float | None, spool: _Spool, warn: Warn) -> Grid:
    if timeline:
        try:
            return timeline.grid(warn)
        except UnusableTimesError as error:
            _fall_back(error, fs, warn)
    assert fs is not None
    has_footer = spool.rows - spool.rows_to_last_value <= _MOST_FOOTER_ROWS
    return Grid.even(fs, spool.rows_to_last_value if has_footer else spool.rows)


def _fall_back(error: UnusableTimesError, fs: float | None, warn: Warn) -> None:
    if fs is None:
        raise error
    warn(f"the time column is no use, so the rows are taken as evenly spaced at {fs:g} Hz.")


def _check_size(path: Path, fs: float, rows_per_line: float) -> None:
    """Refuse a table that is far too long by counting its lines: parsing it would take minutes."""
    if path.stat().st_size < MAX_HOURS * 3600 * fs:
        return
    with open_text(path) as file:
        lines = sum(text.count("\n") for text in iter(partial(file.read, 1 << 22), ""))
    duration_s = lines * rows_per_line / fs
    if duration_s > MAX_HOURS * 3600 * 1.005:  # both rates are estimates
        check_duration(path, duration_s)
