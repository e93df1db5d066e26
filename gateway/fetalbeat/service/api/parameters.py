"""What routes take: a device, a recording, a span of time, a page size. Each has its limit."""

import math
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Query, Request

from fetalbeat.results import TRACE_PERIOD_S
from fetalbeat.store import Device, Recording, Store
from fetalbeat_wire.topics import MAX_DEVICE_ID

MAX_PAGE_SIZE = 1000
MAX_SPAN_S = 90_000  # a day's recording, with room for a slow clock
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]*$"
_MAX_RECORDING_ID = MAX_DEVICE_ID + 17
_TIME = "Seconds from the recording's first sample, or an ISO 8601 time with its zone."


@dataclass(frozen=True, slots=True)
class Span:
    """Part of a recording, in seconds from its first sample."""

    start_s: float
    end_s: float

    def at_most(self, seconds: float) -> "Span":
        """Return this span, or refuse the request if it is longer."""
        if (asked_s := self.end_s - self.start_s) > seconds:
            raise HTTPException(
                422, f"the span is {asked_s:g} s, and the limit is {seconds:g} s: set start and end"
            )
        return self


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


StoreDep = Annotated[Store, Depends(_store)]
PageSize = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE, description="The most items to return.")]


def _device(
    store: StoreDep,
    device_id: Annotated[
        str, Path(max_length=MAX_DEVICE_ID, pattern=ID_PATTERN, examples=["belt-7"])
    ],
) -> Device:
    if (device := store.device(device_id)) is None:
        raise HTTPException(404, f"nothing has been heard from a device called {device_id}")
    return device


def _recording(
    store: StoreDep,
    recording_id: Annotated[
        str,
        Path(
            max_length=_MAX_RECORDING_ID, pattern=ID_PATTERN, examples=["belt-7-5f1c09a2e4b7d386"]
        ),
    ],
) -> Recording:
    if (recording := store.recording(recording_id)) is None:
        raise HTTPException(404, f"there is no recording {recording_id}")
    return recording


DeviceDep = Annotated[Device, Depends(_device)]
RecordingDep = Annotated[Recording, Depends(_recording)]


async def _span(
    recording: RecordingDep,
    start: Annotated[str | None, Query(max_length=40, description=_TIME, examples=["60"])] = None,
    end: Annotated[str | None, Query(max_length=40, description=_TIME, examples=["120"])] = None,
) -> Span:
    start_s = 0.0 if start is None else _seconds("start", start, recording)
    end_s = math.inf if end is None else _seconds("end", end, recording)
    if end_s < start_s:
        raise HTTPException(422, f"end ({end_s:g} s) is before start ({start_s:g} s)")
    start_s, end_s = (min(max(0.0, time_s), recording.duration_s) for time_s in (start_s, end_s))
    on_grid_s = start_s // TRACE_PERIOD_S * TRACE_PERIOD_S if start_s < end_s else end_s
    return Span(on_grid_s, end_s).at_most(MAX_SPAN_S)


async def _span_in_turn(
    request: Request, span: Annotated[Span, Depends(_span)]
) -> AsyncIterator[Span]:
    async with request.app.state.turns.take(request, span.end_s - span.start_s):
        yield span


SpanDep = Annotated[Span, Depends(_span_in_turn)]


def _seconds(name: str, text: str, recording: Recording) -> float:
    try:
        seconds = float(text)
    except ValueError:
        try:
            seconds = (datetime.fromisoformat(text) - recording.started).total_seconds()
        except (ValueError, TypeError):  # the latter: it has no zone
            seconds = math.nan
    if not math.isfinite(seconds):
        raise HTTPException(422, f"{name} must be seconds, or a time such as 2026-01-05T09:30:12Z")
    return seconds
