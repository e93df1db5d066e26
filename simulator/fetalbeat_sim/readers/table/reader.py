"""Parse a table once, a chunk at a time, into a temporary file of numbers."""

import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from fetalbeat_sim.readers.signal import (
    MAX_HOURS,
    Floats,
    RecordingError,
    Signal,
    Warn,
    check_duration,
)
from fetalbeat_sim.readers.table.cells import parse_column, unquote
from fetalbeat_sim.readers.table.layout import Layout, find_layout
from fetalbeat_sim.readers.table.rows import SPACES, join_quoted_breaks, split_rows
from fetalbeat_sim.readers.table.text import open_text
from fetalbeat_sim.readers.table.timing import Grid, Indices, Timeline, UnusableTimesError

_HEAD_LINES = 4000
_CHUNK_LINES = 50_000
_MAX_LINE_CHARS = 1 << 16
_SPOOL_IN_MEMORY_BYTES = 16 << 20
_MAX_UNREADABLE_SHARE = 0.05  # more is not a few bad cells but a table that is misunderstood
_MOST_FOOTER_ROWS = 20  # of totals or bare separators; more are a signal that ends in a gap
_LAYOUT_BLANK_LINES = 3  # more in a row, in a table of one column, are missing samples


@dataclass(frozen=True)
class _Chunk:
    lines: Indices
    times: Floats
    values: Floats
    """Rows × signals."""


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
    with open_text(path) as file:
        head = list(islice(iter(partial(file.readline, _MAX_LINE_CHARS), ""), _HEAD_LINES))
    if max(map(len, head), default=0) >= _MAX_LINE_CHARS:
        raise RecordingError(
            f"{path} has a line of over {_MAX_LINE_CHARS} characters. "
            "A table needs one row for each sample, and one column for each lead."
        )
    layout = find_layout(path, list(join_quoted_breaks(head)), warn)
    if layout.time is None and fs is None:
        raise RecordingError(
            f"{path} has no time column, so its sampling rate is unknown. Pass it with --fs."
        )

    spool = _Spool(len(layout.signals))
    timeline = None
    for chunk in _chunks(path, layout, warn):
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


def _chunks(path: Path, layout: Layout, warn: Warn) -> Iterator[_Chunk]:
    """The table's rows. What cannot be read is NaN, and is reported at the end."""
    columns = [*layout.signals, *([layout.time] if layout.time else [])]
    first_fault, faults, count = "", 0, 0
    for lines, rows in _numbered_rows(path, layout, warn):
        cells = list(zip(*rows, strict=True))
        values = np.empty((len(rows), len(columns)))
        faulty = np.zeros(len(rows), dtype=bool)
        for at, column in enumerate(columns):
            written = cells[column.position]
            values[:, at], unreadable = parse_column(written, column.decimal, clock=column.is_clock)
            faulty[unreadable] = True
            if unreadable and not first_fault:
                cell = unquote(written[unreadable[0]])[:40]
                first_fault = f"line {lines[unreadable[0]]}: {cell!r} is not a number"
        values[~np.isfinite(values)] = np.nan
        faults, count = faults + int(faulty.sum()), count + len(rows)
        if faults > max(_MAX_UNREADABLE_SHARE * count, 10):
            raise RecordingError(f"{path}, {first_fault}, and {faults - 1} more rows are like it.")
        if layout.time:
            kept = np.isfinite(values[:, -1])
            if kept.any():
                yield _Chunk(lines[kept], values[kept, -1], values[kept, :-1])
        else:
            values[faulty] = np.nan  # it may be a row of totals
            yield _Chunk(lines, np.empty(0), values)
    if faults:
        warn(f"{first_fault}. Such cells, in {faults} of {count} rows, are taken as missing.")


def _numbered_rows(
    path: Path, layout: Layout, warn: Warn
) -> Iterator[tuple[Indices, list[list[str]]]]:
    """Rows of the table's width, with their line numbers, less blank lines and comments."""
    width = layout.width
    with open_text(path) as file:
        numbered = enumerate(split_rows(join_quoted_breaks(file), layout.separator), 1)
        lines: list[int] = []
        rows: list[list[str]] = []
        previous = layout.skip_lines
        for line, row in islice(numbered, layout.skip_lines, None):
            if len(row) != width:
                if not row or row[0].startswith("#") or (width > 1 and not "".join(row).strip()):
                    continue
                row = _fit(row, layout)
            if width == 1 and line - previous > _LAYOUT_BLANK_LINES + 1:
                warn(
                    f"runs of over {_LAYOUT_BLANK_LINES} blank lines are taken as missing samples."
                )
                lines += range(previous + 1, line)
                rows += [[""]] * (line - previous - 1)
            lines.append(previous := line)
            rows.append(row)
            if len(rows) >= _CHUNK_LINES:
                yield np.array(lines), rows
                lines, rows = [], []
        if rows:
            yield np.array(lines), rows


def _fit(row: list[str], layout: Layout) -> list[str]:
    """Pad or trim a row. If it is unclear which cell is which, all of them become unreadable."""
    too_long = any(map(unquote, row[layout.width :]))
    if too_long or (layout.separator == SPACES and len(row) < layout.width):
        return [f"<{len(row)} cells, for {layout.width} columns>"] * layout.width
    return (row + [""] * layout.width)[: layout.width]
