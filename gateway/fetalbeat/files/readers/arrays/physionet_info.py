"""The .info file that PhysioNet's wfdb2mat writes beside a MATLAB file of raw counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import Floats, RecordingError, Signal

_NUMBER = r"([+-]?\d+\.?\d*(?:[eE][+-]?\d+)?)"
_RATE = re.compile(rf"Sampling frequency:\s*{_NUMBER}")
_ROW = re.compile(rf"^\d+[ \t]+(.*)[ \t]{_NUMBER}[ \t]+{_NUMBER}[ \t]+(\S+)[ \t]*$", re.MULTILINE)
_INVALID = -32768
_MOST_CHARS = 1 << 16


@dataclass(frozen=True)
class Info:
    """The rate, and each row's name, gain, base and unit."""

    path: Path
    fs: float
    rows: list[tuple[str, str, str, str]]

    def describe(self, signals: Sequence[Signal]) -> list[Signal]:
        """The signals with their names, in their units."""
        if len(signals) != len(self.rows):
            raise RecordingError(
                f"{self.path} describes {len(self.rows)} signals, but there are {len(signals)}."
            )
        return [
            replace(
                signal,
                label=label.strip() or signal.label,
                unit=unit if float(gain) else "",
                read=partial(_read, signal, float(gain) or 1.0, float(base)),
            )
            for signal, (label, gain, base, unit) in zip(signals, self.rows, strict=True)
        ]


def read_info(matlab: Path) -> Info | None:
    """What the .info file beside this one says, if there is one of PhysioNet's."""
    paths = (matlab.with_suffix(suffix) for suffix in (".info", ".INFO", ".info.txt"))
    if (path := next((path for path in paths if path.is_file()), None)) is None:
        return None
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text = file.read(_MOST_CHARS)
    rate = _RATE.search(text)
    return Info(path, float(rate[1]), _ROW.findall(text)) if rate and float(rate[1]) > 0 else None


def _read(signal: Signal, gain: float, base: float, start: int, stop: int) -> Floats:
    counts = signal.read(start, stop)
    return np.where(counts == _INVALID, np.nan, (counts - base) / gain)
