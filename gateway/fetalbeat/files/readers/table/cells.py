"""Numbers and clock times, as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from fetalbeat.files.readers.signal import Floats
from fetalbeat.files.readers.units import fold, microvolts_in, seconds_in

_LEAD_OFF = re.compile(r"[\s\"']*(!|leads?[ _-]?off( detected)?)[\s\"',;.!]*", re.IGNORECASE)
_MISSING = re.compile(
    r"|-{1,2}|[.?]|[+-]?(nan|inf|infinity)|n/?a|null|none|#.{2,8}[!?]|#n/?[av]|" + _LEAD_OFF.pattern
)
_NUMBER = re.compile(r"([+-]?)([\d.,]*\d(?:[ '’]\d{3})*[\d.,]*)(e[+-]?\d+)?(-?) ?(\D*)")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))?(?![\d:]) ?([ap]m)?")


def unquote(cell: str) -> str:
    """The cell without padding or quotes of either kind."""
    return cell.strip().strip("'\"").strip()


def is_lead_off(line: str) -> bool:
    """Whether the line is what a board prints in place of a sample while an electrode is off."""
    return _LEAD_OFF.fullmatch(line) is not None


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value: NaN if it marks a missing one, None if it is not a number.

    ``decimal`` settles only what could be read both ways, such as 1,234.
    """
    text = _plain(cell)
    if _MISSING.fullmatch(text):
        return math.nan
    match = _NUMBER.fullmatch(text)
    if not match or (match[5] and not unit_in(cell)):
        return None
    sign, digits, exponent, minus, _ = match.groups("")
    digits = re.sub(r"[ '’]", "", digits)
    mark = _decimal_mark(digits) or decimal
    whole, _, fraction = digits.partition(mark)
    grouping = "," if mark == "." else "."
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    try:
        return float(f"{minus or sign}{whole}.{fraction}{exponent}")
    except ValueError:
        return None


def unit_in(cell: str) -> str:
    """The unit typed after the number, if there is one."""
    match = _NUMBER.fullmatch(_plain(cell))
    unit = match[5] if match else ""
    return unit if microvolts_in(unit) or seconds_in(unit) else ""


def parse_clock(cell: str) -> float | None:
    """Seconds, from [h:]m:s or a date and time. Any date but an ISO one is ignored."""
    text = unquote(cell)
    if text[4:5] == "-":
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if ":" in text else None
    match = _CLOCK.search(text.lower())
    if not match:
        return None
    hours = int(match[1] or 0)
    if match[5]:
        hours = hours % 12 + (12 if match[5] == "pm" else 0)
    return hours * 3600 + int(match[2]) * 60 + float(f"{match[3]}.{match[4] or 0}")


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of these cells, if they show it."""
    numbers = [match[2] for cell in cells if (match := _NUMBER.fullmatch(_plain(cell)))]
    if marks := [mark for digits in numbers if (mark := _decimal_mark(digits))]:
        return max(".,", key=marks.count)
    for mark, other in (",.", ".,"):
        if marked := sum(mark in digits for digits in numbers):
            # 998, 999, 1,000 are whole numbers; with a mark in every cell it is the decimal one.
            return mark if marked > 0.95 * len(numbers) else other
    return None


def parse_column(cells: Sequence[str], decimal: str, *, clock: bool) -> tuple[Floats, list[int]]:
    """A column's values, and the rows that are unreadable, which are NaN like the missing."""
    if not clock and (values := _parse_plain(cells, decimal)) is not None:
        return values, []
    parsed = [parse_clock(cell) if clock else _parse_any(cell, decimal) for cell in cells]
    unreadable = [
        row
        for row, value in enumerate(parsed)
        if value is None and not _MISSING.fullmatch(_plain(cells[row]))
    ]
    return np.array(parsed, dtype=np.float64), unreadable


def _parse_plain(cells: Sequence[str], decimal: str) -> Floats | None:
    if decimal == ",":
        joined = "\n".join(cells)
        if "." in joined:
            return None
        cells = joined.replace(",", ".").split("\n")
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        return None


def _parse_any(cell: str, decimal: str) -> float | None:
    if not cell:
        return math.nan
    if decimal == "." or "." not in cell:
        try:
            return float(cell.replace(decimal, "."))
        except ValueError:
            pass
    return parse_number(cell, decimal)


def _plain(cell: str) -> str:
    text = re.sub("[−–—]", "-", fold(unquote(cell)))
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _decimal_mark(digits: str) -> str | None:
    """The number's last mark, unless that could be grouping thousands."""
    last = max(digits.rfind("."), digits.rfind(","))
    return None if last < 0 or _GROUPED[digits[last]].fullmatch(digits) else digits[last]
