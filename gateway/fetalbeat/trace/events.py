"""Accelerations and decelerations."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.trace.baseline import find_baseline
from fetalbeat.trace.conventions import (
    EVENT_BPM,
    EVENT_S,
    PROLONGED_S,
    RATE_SHIFT_S,
    SAMPLES_PER_S,
)
from fetalbeat.trace.gaps import bridge_short_gaps, runs

CONTEXT_S = 2 * RATE_SHIFT_S  # of trace on either side of a span, to find the events in it

_EDGE_BPM = 5  # an event begins and ends where it leaves the baseline's ordinary wobble
_NEAR_S, _WIDE_S = 60, 300  # on either side of an event
_LEAST_SIGNAL = 0.85


class EventKind(StrEnum):
    """Which way the rate left its baseline."""

    ACCELERATION = "acceleration"
    DECELERATION = "deceleration"


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """A departure from the baseline. Times are seconds from the recording's first sample."""

    kind: EventKind
    start_s: float
    end_s: float
    peak_s: float
    change_bpm: float
    """From the baseline to the peak; negative for a deceleration."""
    prolonged: bool

    @property
    def label(self) -> str:
        """Its name in a file or on a plot."""
        return f"prolonged {self.kind}" if self.prolonged else str(self.kind)


def find_events(fhr_bpm: Floats, *, start_s: float = 0.0) -> list[Event]:
    """The events that a 4 Hz trace, which begins at `start_s`, shows clearly."""
    found = find_departures(fhr_bpm, find_baseline(fhr_bpm), start_s)
    return [event for event, is_clear in found if is_clear]


def find_departures(
    fhr_bpm: Floats, baseline_bpm: Floats, start_s: float
) -> list[tuple[Event, bool]]:
    """Everything with the shape of an event, in order, and whether the signal supports it."""
    change_bpm = bridge_short_gaps(fhr_bpm) - baseline_bpm
    seen = ~np.isnan(fhr_bpm)
    found = []
    for kind, away_bpm in (
        (EventKind.ACCELERATION, change_bpm),
        (EventKind.DECELERATION, -change_bpm),
    ):
        for start, stop, far in _excursions(away_bpm):
            peak = start + int(np.argmax(away_bpm[start:stop]))
            event = Event(
                kind=kind,
                start_s=start_s + start * TRACE_PERIOD_S,
                end_s=start_s + stop * TRACE_PERIOD_S,
                peak_s=start_s + peak * TRACE_PERIOD_S,
                change_bpm=round(float(change_bpm[peak]), 1),
                prolonged=sum(part.stop - part.start for part in far) > PROLONGED_S * SAMPLES_PER_S,
            )
            was_seen = any(seen[part].sum() > EVENT_S * SAMPLES_PER_S for part in far)
            found.append((event, was_seen and _is_in_sound_trace(seen, start, stop)))
    return sorted(found, key=lambda pair: pair[0].start_s)


def _excursions(away_bpm: Floats) -> Iterator[tuple[int, int, list[slice]]]:
    """Each run that goes far enough for long enough, and the parts of it that are that far."""
    for start, stop in runs(away_bpm > _EDGE_BPM):
        if EVENT_S < (stop - start) * TRACE_PERIOD_S < RATE_SHIFT_S:
            far = [slice(start + a, start + b) for a, b in runs(away_bpm[start:stop] > EVENT_BPM)]
            if any(part.stop - part.start > EVENT_S * SAMPLES_PER_S for part in far):
                yield start, stop, far


def _is_in_sound_trace(seen: NDArray[np.bool_], start: int, stop: int) -> bool:
    """Where a trace keeps breaking up, what is left of it is often not the fetal rate at all."""

    def is_sound(margin_s: int) -> bool:
        margin = margin_s * SAMPLES_PER_S
        return bool(seen[max(0, start - margin) : stop + margin].mean() >= _LEAST_SIGNAL)

    # The wider look forgives a lone gap beside the event.
    return is_sound(_NEAR_S) or (is_sound(0) and is_sound(_WIDE_S))
