"""CSV: both rates at 4 Hz. No cell holds a user's text, so none can be a formula."""

import csv
import math
from pathlib import Path

import numpy as np

from fetalbeat.files.export.contents import Contents
from fetalbeat.results import TRACE_PERIOD_S


def write_csv(contents: Contents, path: Path) -> None:
    """Write a row for each quarter of a second, with an empty cell for a gap."""
    times_s = contents.start_s + TRACE_PERIOD_S * np.arange(contents.fhr_bpm.size)
    labels = np.full(times_s.size, "", object)
    for event in contents.events:
        labels[(times_s >= event.start_s) & (times_s < event.end_s)] = event.label
    columns = (times_s.tolist(), contents.fhr_bpm.round(1), contents.mhr_bpm.round(1), labels)
    with path.open("w", newline="", encoding="ascii") as file:
        table = csv.writer(file)
        table.writerow(("time_s", "time", "fhr_bpm", "mhr_bpm", "event"))
        table.writerows(
            (f"{time_s:.2f}", contents.timestamp(time_s), _cell(fetal), _cell(maternal), label)
            for time_s, fetal, maternal, label in zip(*columns, strict=True)
        )


def _cell(bpm: float) -> str:
    return "" if math.isnan(bpm) else f"{bpm:.1f}"
