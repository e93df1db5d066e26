"""What is worked out from the store on demand: a span's waveform, its events, and an export."""

import math

import numpy as np

from fetalbeat.files.export.contents import Contents
from fetalbeat.reconstruction import Reconstructor
from fetalbeat.results import Floats
from fetalbeat.store import Recording, Store
from fetalbeat.trace.events import CONTEXT_S, Event, find_events
from fetalbeat_wire import FS, WINDOW

_FRAMES_AT_ONCE = 600  # decoded, a frame takes some 50 times its stored size
_CLOCK_ERROR = 0.05  # a frame that follows sooner or later than this did not follow directly


def abdominal_ecg(store: Store, recording: Recording, start_s: float, end_s: float) -> Floats:
    """Rebuild the lead in µV at 1 kHz, with NaN in gaps, on the same clock as the beats."""
    ecg_uv = np.full(round((end_s - start_s) * FS), np.nan)
    # A front end's sample clock drifts, so a frame lies where analysis put its reading.
    readings = store.readings(recording, start_s - 2, end_s + 2)
    starts_s = np.array([*(reading.time_s for reading in readings), math.inf])
    reconstructor, newest = Reconstructor(), -1
    for first_s in np.arange(start_s, end_s, _FRAMES_AT_ONCE).tolist():
        for frame in store.frames(recording, first_s, min(first_s + _FRAMES_AT_ONCE, end_s)):
            if frame.sequence <= newest:
                continue
            newest = frame.sequence
            window_uv = reconstructor.push(frame)
            index = np.searchsorted(starts_s, frame.elapsed_ms / 1000 - 0.5)
            if index < len(readings):
                length_s = starts_s[index + 1] - starts_s[index]
                length_s = length_s if abs(length_s - 1) <= _CLOCK_ERROR else 1.0
                _place(window_uv, starts_s[index] - start_s, length_s, ecg_uv)
    return ecg_uv


def _place(window_uv: np.ndarray, at_s: float, length_s: float, ecg_uv: Floats) -> None:
    first, stop = round(at_s * FS), round((at_s + length_s) * FS)
    places = np.arange(max(first, 0), min(stop, ecg_uv.size))
    own_places = np.linspace(first, stop, WINDOW, endpoint=False)
    ecg_uv[places] = np.interp(places, own_places, window_uv)


def events(store: Store, recording: Recording, start_s: float, end_s: float) -> list[Event]:
    """The events that touch a span, each whole, and the same whichever span is asked for."""
    first_s = max(0.0, (start_s - CONTEXT_S) // 60 * 60)  # the baseline's steps fall alike
    fhr_bpm, _ = store.trace(recording, first_s, min(end_s + CONTEXT_S, recording.duration_s))
    found = find_events(fhr_bpm, start_s=first_s)
    return [event for event in found if event.end_s > start_s and event.start_s < end_s]


def gather(
    store: Store, recording: Recording, start_s: float, end_s: float, *, with_ecg: bool
) -> Contents:
    """Collect a span for export."""
    fhr_bpm, mhr_bpm = store.trace(recording, start_s, end_s)
    fetal_beats_s, maternal_beats_s = store.beats(recording, start_s, end_s)
    return Contents(
        recording=recording.id,
        device=recording.device,
        started=recording.started,
        start_s=start_s,
        fhr_bpm=fhr_bpm,
        mhr_bpm=mhr_bpm,
        fetal_beats_s=fetal_beats_s,
        maternal_beats_s=maternal_beats_s,
        events=events(store, recording, start_s, end_s),
        ecg_uv=abdominal_ecg(store, recording, start_s, end_s) if with_ecg else np.empty(0),
    )
