"""Routes about devices: who is there, and what they read now."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.concurrency import run_in_threadpool

from fetalbeat.results import Status
from fetalbeat.service import readings
from fetalbeat.service.api import models
from fetalbeat.service.api.parameters import ID_PATTERN, DeviceDep, PageSize, StoreDep
from fetalbeat.store import Device, Store, StoreError, outbox
from fetalbeat.store.database import now_ms
from fetalbeat.store.queries import to_datetime
from fetalbeat_wire.topics import MAX_DEVICE_ID

router = APIRouter(prefix="/v1/devices", tags=["devices"])

_POLL_S = 0.25
_EVENTS_AT_ONCE = 500
_SEND_TIMEOUT_S = 30


@router.get("", response_model=models.Page[models.Device])
def list_devices(
    store: StoreDep,
    limit: PageSize = 100,
    cursor: Annotated[str | None, Query(max_length=MAX_DEVICE_ID, pattern=ID_PATTERN)] = None,
) -> Any:
    """Every device, by id, with its latest reading."""
    found = store.devices(limit=limit + 1, after=cursor or "")
    items = [_describe(device) for device in found[:limit]]
    return {"items": items, "next": items[-1]["id"] if len(found) > limit else None}


@router.get("/{device_id}/fhr", response_model=models.Reading)
def latest_reading(device: DeviceDep) -> Any:
    """The latest reading. A rate that is not current is withheld."""
    return readings.current(device, now_ms())


@router.get(
    "/{device_id}/stream",
    response_class=EventSourceResponse,
    status_code=200,
    responses={200: {"content": {"text/event-stream": {"example": "id: 42\ndata: {...}\n\n"}}}},
)
async def stream_readings(
    request: Request,
    store: StoreDep,
    device: DeviceDep,
    last_event_id: Annotated[int | None, Header(ge=0, lt=2**62)] = None,
) -> EventSourceResponse:
    """Readings as server-sent events: from the current one, or after `Last-Event-ID`."""
    events = _events(store, device, last_event_id, request.app.state.closing.is_set)
    return EventSourceResponse(events, send_timeout=_SEND_TIMEOUT_S)


def _describe(device: Device) -> dict[str, Any]:
    seen_ms = device.heard_ms or device.status_ms
    return {
        "id": device.id,
        "last_seen": readings.timestamp(to_datetime(seen_ms)) if seen_ms else None,
        "recording": device.recording,
        "reading": readings.current(device, now_ms()),
        "status": device.status and json.loads(device.status),
    }


async def _events(
    store: Store, device: Device | None, after: int | None, closing: Callable[[], bool]
) -> AsyncIterator[ServerSentEvent]:
    shown = None  # the status that the client was last given
    with suppress(StoreError):  # the client comes back with its Last-Event-ID
        while device is not None and not closing():
            if after is not None and after < device.announced:
                batch = await run_in_threadpool(
                    outbox.messages_after, store.database, device.id, after, _EVENTS_AT_ONCE
                )
                for message in batch:
                    yield ServerSentEvent(message.body, id=str(message.number))
                if batch:
                    after, shown = batch[-1].number, json.loads(batch[-1].body)["status"]
                else:
                    after = device.announced
            else:
                now = readings.current(device, now_ms())
                lapsed = now["status"] in (Status.NO_DATA, Status.DELAYED)
                if after != device.announced or (lapsed and now["status"] != shown):
                    after, shown = device.announced, now["status"]
                    yield ServerSentEvent(json.dumps(now), id=str(after))
                await asyncio.sleep(_POLL_S)
            device = await run_in_threadpool(store.device, device.id)
