"""What the lines above a table's data say: names, units and perhaps a rate."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from fetalbeat.files.readers.signal import RecordingError, Warn
from fetalbeat.files.readers.table.cells import unquote
from fetalbeat.files.readers.table.rows import SPACES, Row, split_rows
from fetalbeat.files.readers.units import is_unit, microvolts_in, rate_of_interval, seconds_in

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bfs)(?:[ _(\[]+hz[)\]]?)?[\s:=,;\"]+"
    r"(\d+(?:\.\d+)?)(?![.,]?\d) ?(k?)",
    re.IGNORECASE,
)


def find_names(lines: Sequence[str], separator: str, width: int, needed: int) -> tuple[Row, Row]:
    """Each column's name and unit, from the two rows just above the data."""
    blank = [""] * width
    above = ["", "", *(line for line in lines if re.search(r"\w", line))]
    upper, lower = (_heading(line, separator, width, needed) for line in above[-2:])
    if not lower:
        return blank, blank
    bare = [cell.strip("()[]") for cell in lower]
    if upper and _are_units(bare, upper):
        return upper, bare
    # A name may itself be a unit, as in "ms,ecg". A voltage alone names no lead.
    units = [cell if microvolts_in(cell) or rate_of_interval(cell) else "" for cell in bare]
    return ["" if unit else name for name, unit in zip(lower, units, strict=True)], units


def find_rate(lines: Sequence[str]) -> float | None:
    """The rate that a title such as "Sample Rate = 250 Hz" gives."""
    match = next(filter(None, map(_RATE.search, lines)), None)
    return float(match[1]) * (1000 if match[2] else 1) or None if match else None


def explain_unnamed(
    path: Path, lines: Sequence[str], separator: str, columns: int, warn: Warn
) -> None:
    """Say why the line above the data gives no names."""
    above = [line.strip() for line in lines if re.search(r"[^\W\d]", line)]
    if not above:
        return
    named = len([cell for cell in above[-1].split(separator) if unquote(cell)])
    if separator == "," and 1 < named < columns <= 2 * named:
        raise RecordingError(
            f"{path} has {named} names above {columns} columns. If commas are its decimal marks "
            "as well as its separators, save it with semicolons or tabs. If that line is a "
            "title, remove it."
        )
    if not all(is_unit(unquote(cell).strip("()[]")) for cell in above[-1].split(separator)):
        warn(f"{above[-1][:60]!r} does not name the {columns} columns; it is taken as a title.")


def _are_units(cells: Row, names: Row) -> bool:
    """Whether a row gives the units of the names above it, and is not the names under a title."""
    written = [cell for cell in cells if cell]
    known = [cell for cell in written if is_unit(cell) or rate_of_interval(cell)]
    times_a_time = any(
        seconds_in(cell) and re.search(r"^t$|time", name, re.IGNORECASE)
        for cell, name in zip(cells, names, strict=True)
    )
    is_sure = known == written or any(map(microvolts_in, known)) or times_a_time
    return is_sure and len(known) >= len(written) / 2


def _heading(line: str, separator: str, width: int, needed: int) -> Row:
    """A cell for each column; nothing if the line is a title, perhaps padded with separators."""
    cells = _split(line, separator, width) if line else []
    written = [cell for cell in cells if cell]
    is_short = len(written) < needed - 1 and not any(is_unit(c.strip("()[]")) for c in written)
    if any(cells[width:]) or len(cells) < needed or is_short:
        return []
    return (cells + [""] * width)[:width]


def _split(line: str, separator: str, width: int) -> Row:
    line = unicodedata.normalize("NFKC", line).lstrip("#%\ufeff")
    if separator != SPACES:
        return [unquote(cell) for cell in next(split_rows([line], separator))]
    if width == 1:
        return [unquote(line)]
    # Names may hold spaces: they are quoted, set further apart, or followed by a bracketed unit.
    splits = (
        re.findall(r"""'[^']*'|"[^"]*"|\S+""", line),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s+(?![(\[])", line.strip()),
        re.split(r"(?<!elapsed)\s+(?!#|interval|sec\))", line.strip(), flags=re.IGNORECASE),
    )
    return [unquote(cell) for cell in next((s for s in splits if len(s) == width), [])]
