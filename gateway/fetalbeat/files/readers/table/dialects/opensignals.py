"""OpenSignals (BITalino, biosignalsplux): a line of JSON describes each device's columns."""

import json
import re
from collections.abc import Sequence
from typing import Any

from fetalbeat.files.readers.table.dialects.dialect import Channel, Dialect

_DIGITAL = re.compile(r"[IO]\d|D[IO]\d?")
_BIOPOTENTIAL = re.compile(r"E[CKEM]G|RAW|CUSTOM|^$", re.IGNORECASE)


def recognise(head: Sequence[str]) -> Dialect | None:
    """The dialect, if the file has this header."""
    lines = [line for line in head[:10] if line.startswith("#")]
    if len(lines) < 2 or "opensignals" not in lines[0].lower():
        return None
    try:
        described, _ = json.JSONDecoder().raw_decode(lines[1].lstrip("# "))
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        return Dialect(
            header_lines=head.index(lines[1]) + 1,
            channels=[channel for device in devices for channel in _channels(device)],
            fs=float(devices[0]["sampling rate"]),
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return None  # it is still a table, under some comments


def _channels(device: dict[str, Any]) -> list[Channel]:
    columns, sensors = device["column"], device.get("sensor", [])
    # The analogue channels come last, and "label" has the names that the user gave them.
    labels = device.get("label") or columns[len(columns) - len(sensors) :]
    first = max(len(columns) - len(labels), 0)
    channels = [Channel(name, is_wanted=not _DIGITAL.fullmatch(name)) for name in columns[:first]]
    for at, label in enumerate(labels):
        sensor = sensors[at] if at < len(sensors) else ""
        unit = "mV" if device.get("convertedValues") and sensor.upper().startswith("ECG") else ""
        channels.append(Channel(str(label), unit, is_ecg=bool(_BIOPOTENTIAL.search(sensor))))
    return channels
