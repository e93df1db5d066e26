"""A table's rows as numbers, some thousands at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import Floats, RecordingError, Warn
from fetalbeat.files.readers.table.cells import parse_column, unquote
from fetalbeat.files.readers.table.layout import Layout
from fetalbeat.files.readers.table.rows import SPACES, join_quoted_breaks, split_rows
from fetalbeat.files.readers.table.text import open_text
from fetalbeat.files.readers.table.timing import Indices

_CHUNK_LINES = 50_000
_MAX_UNREADABLE_SHARE = 0.05  # more is not a few bad cells but a table that is misunderstood
_LAYOUT_BLANK_LINES = 3  # more in a row, in a table of one column, are missing samples


@dataclass(frozen=True)
class Chunk:
    """Rows, with their line numbers, and their times if the table has any."""

    lines: Indices
    times: Floats
    values: Floats
    """Rows × signals."""


def read_chunks(path: Path, layout: Layout, warn: Warn) -> Iterator[Chunk]:
    """The table's rows. What cannot be read is NaN, and is reported at the end."""
    columns = [*layout.signals, *([layout.time] if layout.time else [])]
    first_fault, faults, count = "", 0, 0
    for lines, cells in _cells_by_column(path, layout, warn):
        values = np.empty((lines.size, len(columns)))
        faulty = np.zeros(lines.size, dtype=bool)
        for at, column in enumerate(columns):
            written = cells[column.position]
            values[:, at], unreadable = parse_column(written, column.decimal, clock=column.is_clock)
            faulty[unreadable] = True
            if unreadable and not first_fault:
                cell = unquote(written[unreadable[0]])[:40]
                first_fault = f"line {lines[unreadable[0]]}: {cell!r} is not a number"
        values[~np.isfinite(values)] = np.nan
        faults, count = faults + int(faulty.sum()), count + lines.size
        if faults > max(_MAX_UNREADABLE_SHARE * count, 10):
            raise RecordingError(f"{path}, {first_fault}, and {faults - 1} more rows are like it.")
        if layout.time:
            kept = np.isfinite(values[:, -1])
            if kept.any():
                yield Chunk(lines[kept], values[kept, -1], values[kept, :-1])
        else:
            values[faulty] = np.nan  # it may be a row of totals
            yield Chunk(lines, np.empty(0), values)
    if faults:
        warn(f"{first_fault}. Such cells, in {faults} of {count} rows, are taken as missing.")


def _cells_by_column(
    path: Path, layout: Layout, warn: Warn
) -> Iterator[tuple[Indices, Sequence[Sequence[str]]]]:
    """Line numbers and cells, less blank lines and comments."""
    with open_text(path) as file:
        source = islice(join_quoted_breaks(file), layout.skip_lines, None)
        read = last_row = layout.skip_lines
        while lines := list(islice(source, _CHUNK_LINES)):
            if last_row == read and (cells := _split_regular(lines, layout)):
                numbers = np.arange(len(lines)) + read + 1
            else:
                numbers, cells = _split_irregular(lines, read + 1, last_row, layout, warn)
            read += len(lines)
            if numbers.size:
                last_row = int(numbers[-1])
                yield numbers, cells


def _split_regular(lines: list[str], layout: Layout) -> Sequence[Sequence[str]]:
    """Split all the lines in one go, which is several times as fast; nothing if any is unusual."""
    text, separator, width = "".join(lines), layout.separator, layout.width
    if '"' in text or "#" in text:
        return ()
    if separator == SPACES:
        is_regular = set(map(len, map(str.split, lines))) == {width}
        cells = text.split()
    else:
        is_regular = set(map(str.count, lines, repeat(separator))) == {width - 1}
        cells = text.removesuffix("\n").replace("\n", separator).split(separator)
    return [cells[at::width] for at in range(width)] if is_regular else ()


def _split_irregular(
    lines: list[str], first: int, last_row: int, layout: Layout, warn: Warn
) -> tuple[Indices, Sequence[Sequence[str]]]:
    """Split line by line. ``first`` numbers the first line, and ``last_row`` the row before."""
    numbers: list[int] = []
    rows: list[list[str]] = []
    for number, row in enumerate(split_rows(lines, layout.separator), first):
        if len(row) != layout.width:
            if not "".join(row).strip() or row[0].startswith("#"):
                continue
            row = _fit(row, layout)
        if layout.width == 1 and number - last_row > _LAYOUT_BLANK_LINES + 1:
            warn(f"runs of over {_LAYOUT_BLANK_LINES} blank lines are taken as missing samples.")
            numbers += range(last_row + 1, number)
            rows += [[""]] * (number - last_row - 1)
        numbers.append(last_row := number)
        rows.append(row)
    return np.array(numbers, dtype=np.int64), list(zip(*rows, strict=True))


def _fit(row: list[str], layout: Layout) -> list[str]:
    """Pad or trim a row. If it is unclear which cell is which, all of them become unreadable."""
    too_long = any(map(unquote, row[layout.width :]))
    if too_long or (layout.separator == SPACES and len(row) < layout.width):
        return [f"<{len(row)} cells, for {layout.width} columns>"] * layout.width
    return (row + [""] * layout.width)[: layout.width]
