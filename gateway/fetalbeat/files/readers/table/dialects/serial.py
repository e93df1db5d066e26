"""What a board prints: ``ECG:512`` for a plotter, or a time at the head of each packet only."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from fetalbeat.files.readers.signal import Warn
from fetalbeat.files.readers.table.cells import is_lead_off
from fetalbeat.files.readers.table.dialects.dialect import Channel, Dialect

_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d+:\d\d:\d\d(?:[.:]\d+)?"
_MONITOR_STAMP = re.compile(rf"\[?({_CLOCK})(?:\]| ?-?>| (?=[^\W\d]))")
_FIELD = re.compile(
    r"[\s,;|>\"]*(?:([^\W\d][^:=,;\t]{0,30}?)\s*[:=]\s*)?"
    rf"({_NUMBER}(?: ?(?:[mµμu]?V|[mu]s)\b)?|!|nan|inf)[\"]?(?:[\s,;|]+|$)"
)
_STAMP = "\0"  # the monitor's time; the fields with no label are numbered
_SAMPLE_LINES = 300


def recognise_labels(head: Sequence[str]) -> Dialect | None:
    """The dialect, if most lines have labels or a serial monitor's time."""
    filled = [line for line in head if re.search(r"\d", line)]
    sample = filled[len(filled) // 2 :][:_SAMPLE_LINES]
    if sum(":" in line or "=" in line for line in sample) <= len(sample) / 2:
        return None
    rows = [row for row in map(_fields, sample) if not all(map(str.isdecimal, row))]
    if len(rows) <= len(sample) / 2:
        return None
    counts = Counter(key for row in rows for key in row)
    most = max((count for key, count in counts.items() if key != _STAMP), default=0)
    # The second line that has a label is whole, so it gives their order.
    keys = dict.fromkeys(key for line in filled[1:_SAMPLE_LINES] for key in _fields(line))
    usual = [key for key in {**keys, **counts} if counts[key] > most / 2]
    channels = [Channel("" if key == _STAMP or key.isdecimal() else key) for key in usual]
    return Dialect(channels=channels, rewrite=partial(_strip_labels, usual))


def recognise_packets(head: Sequence[str]) -> Dialect | None:
    """The dialect, if a few lines have one more number than the rest, and that one rises."""
    rows = [row for row in map(_numbers, head[1:-1]) if row]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    stamped = [row for row in rows if len(row) == width + 1]
    for at in (0, width):
        stamps = [float(row[at]) for row in stamped]
        if len(stamps) >= 8 and all(a < b for a, b in pairwise(stamps)):
            return Dialect(rewrite=partial(_pad_packets, width, at))
    return None


def _fields(line: str) -> dict[str, str]:
    """A line's values by their labels; nothing if it holds anything else."""
    stamp = _MONITOR_STAMP.match(line)
    fields, at = ({_STAMP: stamp[1]}, stamp.end()) if stamp else ({}, 0)
    if stamp and is_lead_off(line[at:]):
        line = line[:at] + "!"
    while at < len(line):
        if not (match := _FIELD.match(line, at)):
            return {}
        fields[match[1] or str(len(fields))] = match[2].replace(" ", "")
        at = match.end()
    return fields


def _strip_labels(keys: Sequence[str], lines: Iterable[str], warn: Warn) -> Iterator[str]:
    """A row for each sample, whether its fields share a line or have one each."""
    values = [key for key in keys if key != _STAMP]
    row: dict[str, str] = {}
    skipped = 0
    for line in lines:
        fields = _fields(line)
        if not fields or [text for key, text in fields.items() if key != _STAMP] == ["!"]:
            yield "!" if fields else line
        elif fields.keys().isdisjoint(values):
            skipped += 1
            yield ""
        elif not row.keys().isdisjoint(fields.keys() - {_STAMP}):  # the last row was cut short
            yield "\t".join(row.get(key, "") for key in keys)
            row = fields
        elif values[-1] in fields:
            yield "\t".join((row | fields).get(key, "") for key in keys)
            row = {}
        else:
            row |= fields
            yield ""
    if skipped := skipped + bool(row):
        lines = "1 line is" if skipped == 1 else f"{skipped} lines are"
        warn(f"{lines} skipped, for want of the usual labels.")


def _numbers(line: str) -> list[str]:
    """The line's cells, if all are numbers and none is empty."""
    cells = re.split(r" *[,;\t] *| +", line.strip(" "))
    return cells if all(re.fullmatch(_NUMBER, cell) for cell in cells) else []


def _pad_packets(width: int, stamp_at: int, lines: Iterable[str], _: Warn) -> Iterator[str]:
    for line in lines:
        cells = _numbers(line)
        if len(cells) == width:
            cells.insert(stamp_at, "")
        yield "\t".join(cells) or re.sub(r" *[,;] *", "\t", line)
