"""A table's rows as numbers, some thousands at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fetalbeat.files.readers.signal import Floats, RecordingError, Warn
from fetalbeat.files.readers.table.cells import is_lead_off, parse_column, unquote
from fetalbeat.files.readers.table.damage import NEIGHBOURS, find_garbled, is_cut
from fetalbeat.files.readers.table.layout import Layout
from fetalbeat.files.readers.table.rows import SPACES, Row, split_rows
from fetalbeat.files.readers.timing import Column, Indices, Roles, Stamps

Cells = Sequence[Sequence[str]]
"""Columns × rows."""

_CHUNK_LINES = 50_000
_CHUNK_CELLS = 400_000
_MAX_UNREADABLE_SHARE = 0.05  # more is not a few bad cells but a table that is misunderstood
_LAYOUT_BLANK_LINES = 3  # more in a row, in a table of one column, are missing samples
_UNUSUAL = ('"', "#", "!", "off", "Off", "OFF")


class Parser:
    """Reads a table once, and counts every row that it does not take as it stands."""

    def __init__(self, path: Path, layout: Layout, roles: Roles, warn: Warn) -> None:
        self._path, self._layout, self._roles, self._warn = path, layout, roles, warn
        self._first_fault = ""
        self._rows = self._faults = self._garbled = self._off = self._blank = self._missing = 0
        self._last_row = layout.skip_lines
        self._has_begun = False

    def chunks(self, lines: Iterable[str]) -> Iterator[tuple[Stamps, Floats]]:
        """Stamps, and rows × signals. What cannot be read is NaN, and is reported at the end."""
        read = self._layout.skip_lines
        size = min(_CHUNK_LINES, _CHUNK_CELLS // self._layout.width)
        source = islice(lines, read, None)
        batch = list(islice(source, size))
        while batch:
            following = list(islice(source, size))
            if len(following) < size:
                batch, following = self._without_cut_end(batch + following, read), []
            numbers, cells = self._split(batch, read + 1)
            if numbers.size and (chunk := self._parse(numbers, cells))[1].size:
                yield chunk
            read, batch = read + len(batch), following
        self._report()

    def _without_cut_end(self, lines: list[str], before: int) -> list[str]:
        tail = range(len(lines) - 1, max(len(lines) - 4 * NEIGHBOURS, -1), -1)
        filled = [at for at in tail if re.search(r"\d", lines[at])][: NEIGHBOURS + 1]
        rows = list(split_rows((lines[at] for at in filled), self._layout.separator))
        if not rows or rows[0][0].startswith("#") or not is_cut(rows[0], rows[1:], end=-1):
            return lines
        self._warn(f"line {before + filled[0] + 1} is cut short, so that 1 row is skipped.")
        return lines[: filled[0]]

    def _split(self, lines: list[str], first: int) -> tuple[Indices, Cells]:
        """Line numbers and cells, less blank lines and comments. ``first`` numbers the first."""
        if self._last_row == first - 1 and (cells := _split_regular(lines, self._layout)):
            self._last_row += len(lines)
            return np.arange(len(lines)) + first, cells
        width = self._layout.width
        numbers: list[int] = []
        rows: list[Row] = []
        for number, row in enumerate(split_rows(lines, self._layout.separator), first):
            if is_lead_off(lines[number - first]):
                row, self._off = ["!"] * width, self._off + 1
            elif len(row) != width:
                if not "".join(row).strip() or row[0].startswith("#"):
                    continue
                row = _fit(row, self._layout)
            blank = number - self._last_row - 1
            if width == 1 and blank > _LAYOUT_BLANK_LINES:
                numbers += range(self._last_row + 1, number)
                rows += [[""]] * blank
                self._missing += blank
            elif width == 1:
                self._blank += blank
            self._last_row = number
            numbers.append(number)
            rows.append(row)
        return np.array(numbers, dtype=np.int64), list(zip(*rows, strict=True))

    def _parse(self, lines: Indices, cells: Cells) -> tuple[Stamps, Floats]:
        roles, faulty = self._roles, np.zeros(lines.size, dtype=bool)
        values = np.column_stack([self._numbers(c, lines, cells, faulty) for c in roles.signals])
        times, counts = (
            self._numbers(c, lines, cells, faulty) for c in (roles.time, roles.counter)
        )
        self._faults, self._rows = self._faults + int(faulty.sum()), self._rows + lines.size
        if self._faults > max(_MAX_UNREADABLE_SHARE * self._rows, 10):
            raise RecordingError(
                f"{self._path}, {self._first_fault}, and {self._faults - 1} more rows are like it."
            )
        garbled = np.union1d(find_garbled(times), find_garbled(counts))
        times[garbled] = counts[garbled] = values[garbled] = np.nan
        self._garbled += garbled.size
        values[faulty & np.isnan(times)] = np.nan  # it may be a row of totals

        kept = np.ones(lines.size, dtype=bool)
        if roles.time and roles.time.filled > 0.9:
            # The times show how long a gap is. Only before the first one must "!" lines show it.
            kept = np.isfinite(times) | np.isfinite(values).any(axis=1)
            if not self._has_begun:
                lead_in = int(kept.argmax()) if kept.any() else lines.size
                kept[:lead_in] = np.array(cells[0][:lead_in], dtype=str) == "!"
                self._has_begun = lead_in < lines.size
        return Stamps(lines[kept], times[kept], counts[kept]), values[kept]

    def _numbers(
        self, column: Column | None, lines: Indices, cells: Cells, faulty: NDArray[np.bool_]
    ) -> Floats:
        """A column's values. The rows in which it is unreadable are marked in ``faulty``."""
        if column is None:
            return np.full(lines.size, np.nan)
        written, decimal = cells[column.position], self._layout.decimals[column.position]
        values, unreadable = parse_column(written, decimal, clock=column.is_clock)
        faulty[unreadable] = True
        if unreadable and not self._first_fault:
            cell = unquote(written[unreadable[0]])[:40]
            self._first_fault = f"line {lines[unreadable[0]]}: {cell!r} is not a number"
        return np.where(np.isfinite(values), values, np.nan)

    def _report(self) -> None:
        is_double_spaced = self._blank >= self._rows - 1
        for count, message in (
            (
                self._faults,
                f"{self._first_fault}. Such cells, in {self._faults} of {self._rows} rows, "
                "are taken as missing.",
            ),
            (self._garbled, f"{self._garbled} rows have a garbled time or count, and are gaps."),
            (self._off, f"{self._off} lines say that the leads were off, and are kept as gaps."),
            (
                self._missing,
                f"{self._missing} blank lines in long runs are taken as missing samples.",
            ),
            (
                self._blank * (not is_double_spaced),
                f"{self._blank} lines with no sample are skipped.",
            ),
        ):
            if count:
                self._warn(message)


def _split_regular(lines: list[str], layout: Layout) -> Cells:
    """Split all the lines in one go, which is several times as fast; nothing if any is unusual."""
    separator, width = layout.separator, layout.width
    text = separator.join(lines)
    if any(mark in text for mark in _UNUSUAL):
        return ()
    if separator == SPACES:
        is_regular = set(map(len, map(str.split, lines))) == {width}
    else:
        is_regular = set(map(str.count, lines, repeat(separator))) == {width - 1}
    cells = text.split(None if separator == SPACES else separator) if is_regular else ()
    return [cells[at::width] for at in range(width)] if cells else ()


def _fit(row: Row, layout: Layout) -> Row:
    """Pad or trim a row. If it is unclear which cell is which, all of them become unreadable."""
    too_long = any(map(unquote, row[layout.width :]))
    if too_long or (layout.separator == SPACES and len(row) < layout.width):
        return [f"<{len(row)} cells, for {layout.width} columns>"] * layout.width
    return (row + [""] * layout.width)[: layout.width]
