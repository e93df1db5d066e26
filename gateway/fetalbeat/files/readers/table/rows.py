"""Split lines into cells, and find the separator that does it."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fetalbeat.files.readers.signal import RecordingError
from fetalbeat.files.readers.table.cells import parse_clock, parse_number, unquote

SPACES = " "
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
            yield " ".join(part.rstrip("\n") for part in (*held, line))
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


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """One row for each line."""
    for line in lines:
        line = line.rstrip("\n")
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
    if not all(re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line) for line in sample):
        return False
    numeric = [line for line in lines if value_of(line) is not None]
    if any(re.search(r"-0,|,0\d", line) or "," not in line for line in numeric):
        return True
    header = [line for line in lines[: len(lines) // 2] if value_of(line) is None]
    if header:
        return "," not in header[-1]
    firsts = [parse_number(line.split(",")[0]) or -math.inf for line in sample]
    if firsts == sorted(set(firsts)):  # a counter or a time
        return False
    raise RecordingError(
        f"{path}: {sample[0].strip()!r} could be one number with a decimal comma, or two columns. "
        "Add a header row that names each column."
    )
