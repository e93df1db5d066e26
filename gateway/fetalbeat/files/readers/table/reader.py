"""Parse a table once, a chunk at a time, into a temporary file of numbers."""

import re
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import (
    MAX_HOURS,
    Floats,
    Hints,
    RecordingError,
    Signal,
    Warn,
    check_duration,
)
from fetalbeat.files.readers.table.cells import is_lead_off
from fetalbeat.files.readers.table.chunks import Parser
from fetalbeat.files.readers.table.dialects import Dialect, find_dialect
from fetalbeat.files.readers.table.layout import Layout, find_layout
from fetalbeat.files.readers.table.rows import join_quoted_breaks
from fetalbeat.files.readers.table.text import open_text, read_lines
from fetalbeat.files.readers.timing import Roles, Stamps, assign_roles, place_rows
from fetalbeat.files.readers.units import rate_of_interval

_HEAD_LINES = 4000
_MOST_HEAD_LINES = 200_000
_MOST_HEAD_CHARS = 8 << 20
_MOST_LEAD_OFF_LINES = 2_000_000
_SPOOL_IN_MEMORY_BYTES = 16 << 20
_MOST_FOOTER_ROWS = 20  # of totals or bare separators; more are a signal that ends in a gap


class _Spool:
    """Rows of numbers, on disk if they are many."""

    def __init__(self, columns: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._columns = columns
        self.footer_rows = 0

    def fill(self, chunks: Iterable[tuple[Stamps, Floats]]) -> Iterator[Stamps]:
        """Keep the values, in place of any from before, and pass the stamps on."""
        self._file.seek(0)
        for stamps, values in chunks:
            self._file.write(values.tobytes())
            written = np.isfinite(np.column_stack([values, stamps.times, stamps.counts]))
            held = np.flatnonzero(written.any(axis=1))
            self.footer_rows = len(values) + (-1 - int(held[-1]) if held.size else self.footer_rows)
            yield stamps

    def read(self, column: int, start: int, stop: int) -> Floats:
        row_bytes = 8 * self._columns
        self._file.seek(start * row_bytes)
        return np.frombuffer(self._file.read((stop - start) * row_bytes))[column :: self._columns]


def read_table(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The table's signals."""
    dialect = find_dialect(list(_head(read_lines(path)).values()))
    lines = partial(_plain_lines, path, dialect, warn)
    layout = find_layout(path, _head(lines()), dialect, warn)
    fs = _rate(dialect, layout, hints)
    roles = assign_roles(layout.columns, fs)
    if not roles.signals:
        raise RecordingError(f"{path} has no column that holds a signal.")
    if hints.ignore_time:
        roles = replace(roles, time=None)
    if fs is None and (fs := layout.title_fs) and not roles.time:
        warn(f"the rate is taken from the lines above the data: {fs:g} Hz.")

    spool = _Spool(len(roles.signals))

    def read(roles: Roles) -> Iterator[Stamps]:
        return spool.fill(Parser(path, layout, roles, warn).chunks(lines()))

    grid = place_rows(path, roles, read, fs, warn, partial(_check_size, path))
    if spool.footer_rows <= _MOST_FOOTER_ROWS:
        grid = replace(grid, rows=grid.rows - spool.footer_rows)
    return [
        Signal(
            label=column.label or f"signal {index + 1}",
            unit=column.unit,
            fs=grid.fs,
            length=grid.length,
            read=partial(grid.read, partial(spool.read, index)),
            is_ecg=column.position not in layout.not_ecg,
        )
        for index, column in enumerate(roles.signals)
    ]


def _plain_lines(path: Path, dialect: Dialect, warn: Warn) -> Iterator[str]:
    try:
        yield from dialect.rewrite(join_quoted_breaks(read_lines(path)), warn)
    except RecordingError:
        raise
    except ValueError as error:
        raise RecordingError(f"{path}: {error}.") from None


def _head(lines: Iterable[str]) -> dict[int, str]:
    """The first lines by their numbers, up to enough that hold a number, less any "!"."""
    head: dict[int, str] = {}
    numeric = size = 0
    for number, line in enumerate(islice(lines, _MOST_LEAD_OFF_LINES)):
        if not is_lead_off(line):
            head[number] = line
            numeric, size = numeric + bool(re.search(r"\d", line)), size + len(line)
        if numeric == _HEAD_LINES or len(head) == _MOST_HEAD_LINES or size > _MOST_HEAD_CHARS:
            break
    return head


def _rate(dialect: Dialect, layout: Layout, hints: Hints) -> float | None:
    """The rate that the header states, as rdsamp's does in a unit of "0.002 sec"; or the user's."""
    stated = [dialect.fs, *(rate_of_interval(column.unit) for column in layout.columns)]
    return next((fs for fs in stated if fs and fs > 0 and not hints.ignore_time), hints.fs)


def _check_size(path: Path, fs: float, first: Stamps) -> None:
    """Refuse a table that is far too long by counting its lines: parsing it would take minutes."""
    if path.stat().st_size < MAX_HOURS * 3600 * fs:
        return
    with open_text(path) as file:
        lines = sum(text.count("\n") for text in iter(partial(file.read, 1 << 22), ""))
    duration_s = lines * first.lines.size / first.lines[-1] / fs
    if duration_s > MAX_HOURS * 3600 * 1.005:  # both rates are estimates
        check_duration(path, duration_s)
