"""CSV: both rates at 4 Hz. No cell holds a user's text, so none can be a formula."""

import math
from collections.abc import Generator

import numpy as np

from fetalbeat.files.export.contents import Contents
from fetalbeat.results import TRACE_PERIOD_S

_ROWS_AT_ONCE = 7200


def pieces(contents: Contents) -> Generator[bytes, None, None]:
    """A row for each quarter of a second, with an empty cell for a gap."""
    yield b"time_s,time,fhr_bpm,mhr_bpm,event\r\n"
    for first in range(0, contents.fhr_bpm.size, _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, contents.fhr_bpm.size))
        times_s = contents.start_s + TRACE_PERIOD_S * rows
        events = np.full(rows.size, "", object)
        for event in contents.events:
            events[(times_s >= event.start_s) & (times_s < event.end_s)] = event.label
        rates = (map(_cell, bpm[rows].round(1)) for bpm in (contents.fhr_bpm, contents.mhr_bpm))
        yield "".join(
            f"{time_s:.2f},{contents.timestamp(time_s)},{fetal},{maternal},{event}\r\n"
            for time_s, fetal, maternal, event in zip(times_s.tolist(), *rates, events, strict=True)
        ).encode("ascii")


def _cell(bpm: float) -> str:
    return "" if math.isnan(bpm) else f"{bpm:.1f}"
