"""LabChart: blocks, each under its own ``Name=`` lines, with times that may start again at 0."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from fetalbeat.files.readers.signal import Warn
from fetalbeat.files.readers.table.dialects.dialect import Channel, Dialect
from fetalbeat.files.readers.units import microvolts_in, rate_of_interval

Fields = dict[str, list[str]]

_FIELD = re.compile(r"([A-Za-z]+)=(.?)(.*)")
_DAY_S = 86_400


def recognise(head: Sequence[str]) -> Dialect | None:
    """The dialect, if the file has this header."""
    fields: Fields = {}
    separator = "\t"
    for line in head[:40]:
        if (match := _FIELD.match(line)) and match[1] not in fields:
            separator = match[2] if match[1] == "Interval" else separator
            fields[match[1]] = _cells(match[3], separator)
    fs = _rate(fields)
    if not fs or not fields.get("ChannelTitle"):
        return None
    channels = _channels(fields)
    rewrite = partial(_join_blocks, separator, fs, channels)
    return Dialect(channels=[Channel("time", "s"), *channels], fs=fs, rewrite=rewrite)


def _join_blocks(
    separator: str, fs: float, channels: list[Channel], lines: Iterable[str], warn: Warn
) -> Iterator[str]:
    """Rows on one clock, less the comments that follow them."""
    fields: Fields = {}
    is_new, first_start_s, unplaced = True, None, 0
    time_s = offset_s = -math.inf
    for line in lines:
        if match := _FIELD.match(line):
            fields[match[1]], is_new = _cells(match[3], separator), True
        if match or not fields or not (cells := _cells(line.partition("#")[0], separator)):
            yield ""
            continue
        if is_new:
            scales = _scales(fields, fs, channels)
            first = max(len(cells) - len(channels), 0)  # a time and a date are optional
            start_s = _start_s(fields)
            first_start_s = start_s if first_start_s is None else first_start_s
            offset_s, row = start_s - first_start_s, 0
        written_s = _number(cells[0]) if first else math.nan
        within_s = row / fs if math.isnan(written_s) else written_s
        if is_new and not offset_s + within_s > time_s:
            unplaced += math.isfinite(time_s)
            offset_s = time_s + 1 / fs - within_s if math.isfinite(time_s) else 0.0
        time_s, row, is_new = offset_s + within_s, row + 1, False
        values = [cell.replace(",", ".") for cell in cells[first:]]
        if scales:
            values = [str(_number(v) * scale) for v, scale in zip(values, scales, strict=False)]
        yield "\t".join([f"{time_s:.7f}", *values])
    if unplaced:
        warn(f"{unplaced} blocks have no later start than the one before, and are joined to it.")


def _scales(fields: Fields, fs: float, channels: list[Channel]) -> list[float]:
    """What brings a block's values to the first block's units; nothing if they are the same."""
    own = _channels(fields)
    if _rate(fields) != fs or len(own) != len(channels):
        raise ValueError("its blocks differ in rate or channels. Export them one by one")
    scales = [
        (microvolts_in(channel.unit) or 1) / (microvolts_in(first.unit) or 1)
        for channel, first in zip(own, channels, strict=True)
    ]
    return scales if set(scales) != {1} else []


def _channels(fields: Fields) -> list[Channel]:
    """A unit is that of the channel's range, unless the channel is converted to another."""
    ranges = dict(enumerate(fields.get("Range", ())))
    units = {at: unit for at, unit in enumerate(fields.get("UnitName", ())) if unit != "*"}
    return [
        Channel(title, units.get(at) or ranges.get(at, "").partition(" ")[2])
        for at, title in enumerate(fields["ChannelTitle"])
    ]


def _rate(fields: Fields) -> float | None:
    return rate_of_interval("".join(fields.get("Interval", [])[:1]))


def _start_s(fields: Fields) -> float:
    """What a block's times count from. In the other formats all blocks share a clock."""
    if fields.get("TimeFormat", ["StartOfBlock"])[:1] != ["StartOfBlock"]:
        return 0.0
    return _number("".join(fields.get("ExcelDateTime", [])[:1])) * _DAY_S


def _cells(text: str, separator: str) -> list[str]:
    text = text.rstrip(f" {separator}")
    return [cell.strip(' "') for cell in text.split(separator)] if text else []


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
