"""What is worked out from the store on demand: a span's waveform, its events, and an export."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from fetalbeat.files.export import PIECE_S, Contents
from fetalbeat.reconstruction import Reconstructor
from fetalbeat.results import Floats
from fetalbeat.store import Store, Timeline, episodes
from fetalbeat.trace.events import CONTEXT_S, Event, find_events
from fetalbeat_wire import FS, WINDOW

_ROWS_AT_ONCE_S = 3600  # as rows, rates and beats take some ten times their size in an array
_CLOCK_ERROR = 0.05  # a frame that follows sooner or later than this did not follow directly
_OVERHANG = 2 * FS  # room for the end of a window that begins just inside a piece


class Erased(LookupError):
    """What was being exported has been deleted meanwhile."""


def find(store: Store, name: str) -> Timeline | None:
    """The recording or the episode with this id."""
    return store.recording(name) or episodes.find(store.database, name)


def abdominal_ecg(
    store: Store, timeline: Timeline, start_s: float, end_s: float, leads: int
) -> Iterator[Floats]:
    """Rebuild the leads piece by piece: µV at 1 kHz on the beats' clock, with NaN in gaps."""
    size = round((end_s - start_s) * FS)
    reconstructor, boot, newest = Reconstructor(), "", -1
    carried_uv = np.full((leads, _OVERHANG), np.nan)
    for first in range(0, size, PIECE_S * FS):
        count = min(PIECE_S * FS, size - first)
        first_s, last_s = start_s + first / FS, start_s + (first + count) / FS
        piece_uv = np.hstack([carried_uv, np.full((leads, count), np.nan)])
        # A front end's sample clock drifts, so a frame lies where analysis put its reading.
        readings = store.readings(timeline, first_s - 2, last_s + 2)
        starts_s = np.array([*(reading.time_s for reading in readings), math.inf])
        for frame in store.frames(timeline, first_s, last_s):
            if frame.recording != boot:
                reconstructor, boot, newest = Reconstructor(), frame.recording, -1
            if frame.sequence <= newest:
                continue
            newest = frame.sequence
            window_uv = np.atleast_2d(reconstructor.push(frame))
            index = np.searchsorted(starts_s, frame.elapsed_ms / 1000 - 0.5)
            if index < len(readings):
                length_s = starts_s[index + 1] - starts_s[index]
                length_s = length_s if abs(length_s - 1) <= _CLOCK_ERROR else 1.0
                at_s = starts_s[index] - start_s
                begins, ends = round(at_s * FS), round((at_s + length_s) * FS)
                _place(window_uv, begins - first, ends - first, piece_uv)
        carried_uv = piece_uv[:, count:]
        yield piece_uv[:, :count]


def _place(window_uv: np.ndarray, first: int, stop: int, piece_uv: Floats) -> None:
    places = np.arange(max(first, 0), min(stop, piece_uv.shape[1]))
    own_places = np.linspace(first, stop, WINDOW, endpoint=False)
    for lead_uv, own_uv in zip(piece_uv, window_uv, strict=False):
        lead_uv[places] = np.interp(places, own_places, own_uv)


def _by_parts(
    read: Callable[[Timeline, float, float], tuple[Floats, Floats]],
    timeline: Timeline,
    start_s: float,
    end_s: float,
) -> tuple[Floats, Floats]:
    """Both hearts' rates or beats, without ever holding a whole day's rows."""
    edges_s = [start_s, *np.arange(start_s, end_s, _ROWS_AT_ONCE_S)[1:].tolist(), end_s]
    fetal, maternal = zip(*(read(timeline, *part) for part in pairwise(edges_s)), strict=True)
    return np.concatenate(fetal), np.concatenate(maternal)


def events(store: Store, timeline: Timeline, start_s: float, end_s: float) -> list[Event]:
    """The events that touch a span, each whole, and the same whichever span is asked for."""
    first_s = max(0.0, (start_s - CONTEXT_S) // 60 * 60)  # the baseline's steps fall alike
    last_s = min(end_s + CONTEXT_S, timeline.duration_s)
    fhr_bpm, _ = _by_parts(store.trace, timeline, first_s, last_s)
    found = find_events(fhr_bpm, start_s=first_s)
    return [event for event in found if event.end_s > start_s and event.start_s < end_s]


def gather(store: Store, timeline: Timeline, start_s: float, end_s: float) -> Contents:
    """Collect a span for export. Its ECG is rebuilt only as it is read."""
    fhr_bpm, mhr_bpm = _by_parts(store.trace, timeline, start_s, end_s)
    fetal_beats_s, maternal_beats_s = _by_parts(store.beats, timeline, start_s, end_s)
    leads = store.leads(timeline, start_s, end_s)
    found = events(store, timeline, start_s, end_s)

    def check_still_there() -> None:
        """Or what is missing would pass for a gap in a whole file."""
        if find(store, timeline.id) is None:
            raise Erased(f"{timeline.id} was erased during its export")

    def ecg_uv() -> Iterator[Floats]:
        for piece_uv in abdominal_ecg(store, timeline, start_s, end_s, leads):
            check_still_there()
            yield piece_uv

    check_still_there()
    return Contents(
        recording=timeline.id,
        device=timeline.device,
        started=timeline.started,
        start_s=start_s,
        fhr_bpm=fhr_bpm,
        mhr_bpm=mhr_bpm,
        fetal_beats_s=fetal_beats_s,
        maternal_beats_s=maternal_beats_s,
        events=found,
        ecg_uv=ecg_uv(),
        leads=leads,
        label=timeline.label,
    )
