"""Biopac AcqKnowledge: the interval, then two lines for each channel, its name and its unit."""

import re
from collections.abc import Sequence

from fetalbeat.files.readers.table.dialects.dialect import Channel, Dialect
from fetalbeat.files.readers.units import rate_of_interval, seconds_in

_INTERVAL = re.compile(r"(\S+ ?\w*sec)/sample")
_CHANNELS = re.compile(r"(\d+) channels?")
_PADDING = ' \t,;"'  # a spreadsheet fills every line out with separators


def recognise(head: Sequence[str]) -> Dialect | None:
    """The dialect, if the file has this header."""
    lines = [line.strip(_PADDING) for line in head[:600]]
    for at, line in enumerate(lines[:-1][:10]):
        if (interval := _INTERVAL.match(line)) and (count := _CHANNELS.fullmatch(lines[at + 1])):
            break
    else:
        return None
    end = at + 2 + 2 * int(count[1])
    if end + 2 > len(lines):
        return None
    described = lines[at + 2 : end]
    channels = [Channel(*pair) for pair in zip(described[::2], described[1::2], strict=True)]
    if re.search(r"\bCH\d", lines[end]):
        unit = re.split(r"[\s,;]", lines[end])[0]
        # Times in minutes have too few digits to tell one sample from the next.
        time = Channel("time", unit, is_wanted=(seconds_in(unit) or 1) <= 1)
        counts = re.split(r"[\s,;]+", re.sub(r" ?samples", "", lines[end + 1]))
        has_counts = len(counts) == len(channels) and all(map(str.isdecimal, counts))
        end += 2 if has_counts else 1
        channels = channels if unit.startswith("CH") else [time, *channels]
    return Dialect(header_lines=end, channels=channels, fs=rate_of_interval(interval[1]))
