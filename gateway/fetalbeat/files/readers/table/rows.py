"""Split lines into cells, and find the separator that does it."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import Floats, RecordingError
from fetalbeat.files.readers.table.cells import parse_clock, parse_number, unquote
from fetalbeat.files.readers.timing.columns import find_pace

Row = list[str]

SPACES = " "
_PAIR = re.compile(r"\s*([+-]?\d+)(?:,(\d+))?\s*")
_MOST_BREAKS = 5
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # where two fit, the earlier is the less ambiguous


def join_quoted_breaks(lines: Iterable[str]) -> Iterator[str]:
    """Join the lines of a quoted cell, leaving blank ones so that line numbers stay true.

    A quote that is not closed soon is a stray one, and swallows nothing.
    """
    held: list[str] = []
    for line in lines:
        is_odd = '"' in line and line.count('"') % 2
        if held and is_odd:
            yield " ".join([*held, line])
            yield from [""] * len(held)
            held = []
        elif held or is_odd:
            held.append(line)
            if len(held) > _MOST_BREAKS:
                yield from held
                held = []
        else:
            yield line
    yield from held


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """One row for each line."""
    for line in lines:
        if not line.strip(" "):
            yield []
        elif '"' in line and len(line) < csv.field_size_limit():
            line = line.strip() if separator == SPACES else line
            yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            yield line.split(None if separator == SPACES else separator)


def value_of(cell: str) -> float | None:
    """A cell read as a number or a clock time: NaN if missing, None if it is neither."""
    number = parse_number(cell)
    if number is None and not re.search(r"[^\W\dTZAPMapm]{4}|[;|\t]|,.*,", cell):
        return parse_clock(cell)
    return number


def find_separator(path: Path, lines: Sequence[str]) -> str:
    """The separator that makes the most of the cells numbers, given the file's first lines."""
    filled = [line for line in lines if re.search(r"\w", line)]
    sample = filled[len(filled) // 2 :][:40]
    shares = {
        separator: _share_of_values(sample, separator)
        for separator in _SEPARATORS
        if separator == SPACES or sum(separator in line for line in sample) > len(sample) / 2
    }
    best = max(shares, key=shares.__getitem__)
    if best == "," and shares[SPACES] == shares[best] and _is_one_column(path, filled, sample):
        return SPACES
    return best


def _share_of_values(lines: Sequence[str], separator: str) -> float:
    cells = [cell for row in split_rows(lines, separator) for cell in row if unquote(cell)]
    return sum(value_of(cell) is not None for cell in cells) / max(len(cells), 1)


def _is_one_column(path: Path, lines: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether lines such as 12,5 are one number with a decimal comma, and not two."""
    if sum(not _PAIR.fullmatch(line) for line in sample) > len(sample) / 10:
        return False
    pairs = [match for line in lines if (match := _PAIR.fullmatch(line))]
    sides = np.array([match.groups() for match in pairs if match[2]], dtype=np.float64).T
    if any(map(_keeps_time, sides)):
        return False
    inner = pairs[1:-1]  # the first and last lines may be cut
    is_whole = [not match[2] for match in inner]
    if any(re.search(r"-0,|,0\d", match[0]) for match in inner) or sum(is_whole) > len(inner) / 100:
        return True
    # Decimals of several digits would often start with a 0.
    if len(inner) > 500 and np.unique(sides[0]).size > 10 and np.median(sides[1]) >= 10:
        return False
    header = [line for line in lines[: len(lines) // 2] if value_of(line) is None]
    if header:
        return "," not in header[-1]
    raise RecordingError(
        f"{path}: {sample[0].strip()!r} could be one number with a decimal comma, or two columns. "
        "Add a header row that names each column."
    )


def _keeps_time(values: Floats) -> bool:
    """Whether these are times or counts."""
    steps = np.diff(values)
    rises = (steps > 0).sum() > 20 * (steps < 0).sum() + 10
    return bool(rises or find_pace(values))
