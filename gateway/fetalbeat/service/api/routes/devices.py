"""Routes about devices: who is there, and what they read now."""

import json
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request
from sse_starlette import EventSourceResponse, ServerSentEvent

from fetalbeat.service import readings
from fetalbeat.service.api import models
from fetalbeat.service.api.access.confinement import VisibleDep
from fetalbeat.service.api.parameters import ID_PATTERN, DeviceDep, PageSize, StoreDep
from fetalbeat.service.api.server import STALL_TIMEOUT_S
from fetalbeat.service.api.stream import Streams
from fetalbeat.store import Device
from fetalbeat.store.database import now_ms
from fetalbeat.store.timelines import to_datetime
from fetalbeat_wire.topics import MAX_DEVICE_ID

router = APIRouter(prefix="/v1/devices", tags=["devices"])


@router.get("", response_model=models.Page[models.Device])
def list_devices(
    store: StoreDep,
    visible: VisibleDep,
    limit: PageSize = 100,
    cursor: Annotated[str | None, Query(max_length=MAX_DEVICE_ID, pattern=ID_PATTERN)] = None,
) -> Any:
    """Every device, by id, with its latest reading."""
    found = store.devices(limit=limit + 1, after=cursor or "", among=visible)
    items = [_describe(device) for device in found[:limit]]
    return {"items": items, "next": items[-1]["id"] if len(found) > limit else None}


@router.get("/{device_id}/fhr", response_model=models.Reading)
def latest_reading(device: DeviceDep) -> Any:
    """The latest reading. A rate that is not current is withheld."""
    return readings.current(device, now_ms())


async def _events(
    request: Request,
    device: DeviceDep,
    last_event_id: Annotated[int | None, Header(ge=0, lt=2**62)] = None,
) -> AsyncIterator[AsyncIterator[ServerSentEvent]]:
    streams: Streams = request.app.state.streams
    with streams.events(device, last_event_id, request.state.is_still_allowed) as events:
        yield events


@router.get(
    "/{device_id}/stream",
    response_class=EventSourceResponse,
    status_code=200,
    responses={200: {"content": {"text/event-stream": {"example": "id: 42\ndata: {...}\n\n"}}}},
)
async def stream_readings(
    events: Annotated[AsyncIterator[ServerSentEvent], Depends(_events)],
) -> EventSourceResponse:
    """Readings as server-sent events: from the current one, or after `Last-Event-ID`."""
    return EventSourceResponse(events, send_timeout=STALL_TIMEOUT_S)


def _describe(device: Device) -> dict[str, Any]:
    seen_ms = device.heard_ms or device.status_ms
    return {
        "id": device.id,
        "last_seen": readings.timestamp(to_datetime(seen_ms)) if seen_ms else None,
        "recording": device.recording,
        "reading": readings.current(device, now_ms()),
        "status": device.status and json.loads(device.status),
    }
