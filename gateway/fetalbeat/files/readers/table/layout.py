"""Work out from a table's first lines where its data begins and what its columns are."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import RecordingError, Warn
from fetalbeat.files.readers.table.cells import (
    find_decimal_mark,
    parse_column,
    parse_number,
    unit_in,
    unquote,
)
from fetalbeat.files.readers.table.rows import SPACES, find_separator, split_rows, value_of
from fetalbeat.files.readers.units import fold, is_unit, seconds_in

Row = list[str]

_SAMPLE_ROWS = 200
_TIME = re.compile(r"^t$|time|elapsed|clock|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間")
_COUNTER = re.compile(r"(sample|index|idx|row|n|no|nr|counter|#)s?[ _.]*(#|no|nr|number|index)?\.?")
_NAME_AND_UNIT = (
    re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]"),
    re.compile(r"(.+?)(?:\s+in\s+|[\s_/,:]+)([umμUM] [vV]|[^\s_/,:]+)"),
)


@dataclass(frozen=True, kw_only=True)
class Column:
    """A column of numbers or clock times."""

    position: int
    label: str
    """Empty if the table has no header."""
    unit: str
    decimal: str
    is_clock: bool
    is_empty: bool
    rises: bool
    """Whether it climbs all the time, as a time or a counter does and no ECG can."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to read a table."""

    separator: str
    skip_lines: int
    width: int
    time: Column | None
    signals: list[Column]


def find_layout(path: Path, lines: Sequence[str], warn: Warn) -> Layout:
    """The layout of the table that starts with these lines."""
    separator = find_separator(path, lines)
    rows = list(split_rows(lines, separator))
    filled = [row for row in rows if any(map(unquote, row))]
    body = filled[len(filled) // 2 :][:_SAMPLE_ROWS]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else 0
    numeric = [at for at in range(width) if _holds_values(_cells(body, at))]
    first = _first_data_row(rows, numeric)
    if first is None:
        raise RecordingError(f"{path} holds no rows of numbers.")

    data = [row for row in rows[first:] if any(map(unquote, row))]
    names, units = _header(lines[:first], separator, width, len(numeric))
    used = [at for at in numeric if names[at] or any(map(unquote, _cells(data, at)))]
    if not any(names):
        _explain_unnamed(path, lines[:first], separator, len(used), warn)
    spread = data[:: max(len(data) // _SAMPLE_ROWS, 1)]
    marks = {at: find_decimal_mark(_cells(spread, at)) for at in used}
    usual = find_decimal_mark(cell for at in used for cell in _cells(spread[-20:], at)) or "."
    columns = [
        _column(at, names[at], units[at], marks[at] or usual, _cells(data, at)) for at in used
    ]

    time = _time_column(columns)
    signals = [
        column
        for column in columns
        if column != time
        and not column.rises
        and not column.is_clock
        and not _COUNTER.fullmatch(fold(column.label))
    ]
    if not signals:
        raise RecordingError(f"{path} has no column that holds a signal.")
    if time and time.is_empty:
        time = None
    return Layout(separator=separator, skip_lines=first, width=width, time=time, signals=signals)


def _cells(rows: Sequence[Row], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def _holds_values(cells: Sequence[str]) -> bool:
    written = [cell for cell in cells if unquote(cell)]
    return sum(value_of(cell) is None for cell in written) <= len(written) / 2


def _first_data_row(rows: Sequence[Row], numeric: Sequence[int]) -> int | None:
    def is_data(row: Row) -> bool:
        values = [value_of(row[at]) for at in numeric if at < len(row) and unquote(row[at])]
        if not values or row[0].startswith("# "):
            return False
        # "Sampling rate,1000" is a title row, and "0.001,oops" is data.
        words, half = values.count(None), len(values) / 2
        return words < half or (words == half and values[0] is not None)

    filled = [number for number, row in enumerate(rows) if any(map(unquote, row))]
    for at, number in enumerate(filled[:-1]):
        if all(is_data(rows[following]) for following in filled[at : at + 2]):
            if _is_placeholder(rows[number], rows[filled[at + 1]]):
                return number + 1
            after_header = filled[at - 1] + 1 if at else 0
            # One empty row is a spacer; several are a gap at the start.
            return after_header if number - after_header > 1 else number
    return None


def _is_placeholder(row: Row, following: Row) -> bool:
    """Whether a row only looks like data: pandas's 0,1,2 for no names, or dashes for no units."""
    cells = [cell for cell in map(unquote, row) if cell]
    counted = cells == [str(count) for count in range(len(cells))] and len(cells) > 1
    return counted or (set(cells) == {"-"} and row != following)


def _header(lines: Sequence[str], separator: str, width: int, needed: int) -> tuple[Row, Row]:
    """Each column's name and unit, from the rows just above the data."""
    names, units = [""] * width, [""] * width
    for line in reversed([line for line in lines if re.search(r"\w", line)][-2:]):
        cells = _split_header(line, separator, width)
        written = [cell for cell in cells if cell]
        if any(cells[width:]) or len(cells) < needed:
            break
        cells = (cells + [""] * width)[:width]
        bare = [cell.strip("()[]") for cell in cells]
        if not any(units) and sum(is_unit(cell) for cell in bare if cell) >= len(written) / 2:
            units = bare
            continue
        if len(written) >= needed - 1:  # fewer is a title, padded with separators
            names = cells
        break
    return names, units


def _split_header(line: str, separator: str, width: int) -> Row:
    line = unicodedata.normalize("NFKC", line).strip("\n").lstrip("#%\ufeff")
    if separator != SPACES:
        return [unquote(cell) for cell in next(split_rows([line], separator))]
    if width == 1:
        return [unquote(line)]
    # Names may hold spaces: they are quoted, set further apart, or followed by a bracketed unit.
    splits = (
        re.findall(r"""'[^']*'|"[^"]*"|\S+""", line),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s+(?![(\[])", line.strip()),
        re.split(r"(?<!elapsed)\s+", line.strip(), flags=re.IGNORECASE),
    )
    return [unquote(cell) for cell in next((s for s in splits if len(s) == width), [])]


def _explain_unnamed(
    path: Path, lines: Sequence[str], separator: str, columns: int, warn: Warn
) -> None:
    above = [line.strip() for line in lines if re.search(r"[^\W\d]", line)]
    if not above:
        return
    named = len([cell for cell in above[-1].split(separator) if unquote(cell)])
    if separator == "," and 1 < named < columns <= 2 * named:
        raise RecordingError(
            f"{path} has {named} names above {columns} columns. If commas are its decimal marks "
            "as well as its separators, save it with semicolons or tabs."
        )
    if not all(is_unit(unquote(cell).strip("()[]")) for cell in above[-1].split(separator)):
        warn(f"{above[-1][:60]!r} does not name the {columns} columns; it is taken as a title.")


def _column(position: int, name: str, unit: str, decimal: str, cells: Sequence[str]) -> Column:
    written = [cell for cell in cells if unquote(cell)]
    sample = written[:_SAMPLE_ROWS]
    is_clock = sum(parse_number(cell) is None for cell in sample) > len(sample) / 2
    values, _ = parse_column(written, decimal, clock=is_clock)
    steps = np.diff(values[np.isfinite(values)])
    rises = bool(steps.size and np.mean(steps < 0) < 0.002 and np.mean(steps > 0) > 0.1)
    for pattern in _NAME_AND_UNIT:
        match = pattern.fullmatch(name)
        # The H of Abdomen_H is no hour.
        if match and is_unit(match[2]) and (rises or not seconds_in(match[2])):
            name, unit = match[1], unit or match[2]
            break
    if not unit and is_unit(name) and (rises or not seconds_in(name)):
        unit = name
    return Column(
        position=position,
        label=name,
        unit=unit or next(filter(None, map(unit_in, written[:5])), ""),
        decimal=decimal,
        is_clock=is_clock,
        is_empty=not written,
        rises=rises,
    )


def _time_column(columns: Sequence[Column]) -> Column | None:
    named = [c for c in columns if c.is_clock or seconds_in(c.unit) or _TIME.search(fold(c.label))]
    unnamed = [c for c in columns if c.rises and not _COUNTER.fullmatch(fold(c.label))]
    # Of a coarse wall clock and a fine elapsed time, the one that moves with every row.
    return min(named or unnamed[-1:], key=lambda c: (not c.rises, c.is_clock), default=None)
