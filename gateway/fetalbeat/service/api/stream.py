"""Server-sent readings. One watcher asks the store for every stream, and wakes those with news."""

import asyncio
import contextvars
import itertools
import json
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from fastapi import HTTPException
from sse_starlette import ServerSentEvent
from starlette.concurrency import run_in_threadpool

from fetalbeat.results import Status
from fetalbeat.service import readings
from fetalbeat.service.metrics import Metrics
from fetalbeat.store import Device, Store, StoreError, outbox
from fetalbeat.store.database import now_ms
from fetalbeat.store.outbox import Message

_POLL_S = 0.25
_ROUNDS_A_REVIEW = 20  # a stream without news also ends once its token is withdrawn
_RECENT = 8  # messages of a device that the watcher fetches; a stream further behind reads its own
_EVENTS_AT_ONCE = 500
_LAPSED = (Status.NO_DATA, Status.DELAYED)


@dataclass(eq=False)
class _Channel:
    """What was last seen of a device, shared by its streams."""

    device: Device | None
    """None once there is nothing more to tell."""
    status: str | None = None
    recent: list[Message] = field(default_factory=list)
    listeners: set[asyncio.Event] = field(default_factory=set)


class Streams:
    """One application's open streams."""

    def __init__(
        self, store: Store, limit: int, metrics: Metrics, closing: threading.Event
    ) -> None:
        self._store = store
        self._limit = limit
        self._refused = metrics.refused.labels("streams")
        self._closing = closing
        self._open = 0
        self._channels: dict[str, _Channel] = {}
        self._watcher: asyncio.Task[None] | None = None

    @contextmanager
    def events(
        self, device: Device, after: int | None, allowed: Callable[[], bool]
    ) -> Iterator[AsyncIterator[ServerSentEvent]]:
        """Lend a device's readings: from the current one, or after a number."""
        if self._open >= self._limit:
            self._refused.inc()
            detail = f"the limit of {self._limit} open streams is reached"
            raise HTTPException(503, detail, {"Retry-After": "5"})
        self._open += 1
        channel = self._channels.setdefault(device.id, _Channel(device))
        news = asyncio.Event()
        channel.listeners.add(news)
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch(), context=contextvars.Context())
        try:
            yield self._tell(device, after, channel, news, allowed)
        finally:
            self._open -= 1
            channel.listeners.remove(news)
            if not channel.listeners and self._channels.get(device.id) is channel:
                del self._channels[device.id]

    async def _tell(
        self,
        device: Device,
        after: int | None,
        channel: _Channel,
        news: asyncio.Event,
        allowed: Callable[[], bool],
    ) -> AsyncIterator[ServerSentEvent]:
        shown = None  # the status that the client was last given
        with suppress(StoreError):  # the client comes back with its Last-Event-ID
            while channel.device is not None and allowed():
                # The watcher's view may be a moment older than the one that this stream began with.
                if channel.device.announced >= device.announced:
                    device = channel.device
                news.clear()
                if after is not None and after < device.announced:
                    batch = await self._messages(device, after, channel)
                    for message in batch:
                        yield ServerSentEvent(message.body, id=str(message.number))
                    if batch:
                        after, shown = batch[-1].number, json.loads(batch[-1].body)["status"]
                    else:
                        after = device.announced
                    continue
                now = readings.current(device, now_ms())
                if after != device.announced or (
                    now["status"] in _LAPSED and now["status"] != shown
                ):
                    after, shown = device.announced, now["status"]
                    yield ServerSentEvent(json.dumps(now), id=str(after))
                await news.wait()

    async def _messages(self, device: Device, after: int, channel: _Channel) -> list[Message]:
        recent = channel.recent
        if recent and recent[0].number <= after + 1 <= recent[-1].number:
            return [message for message in recent if message.number > after]
        database, count = self._store.database, _EVENTS_AT_ONCE
        batch = await run_in_threadpool(outbox.messages_after, database, device.id, after, count)
        return [message for message in batch if message.number <= device.announced]

    async def _watch(self) -> None:
        try:
            for rounds in itertools.count(1):
                if not self._channels or self._closing.is_set():
                    break
                await asyncio.sleep(_POLL_S)
                channels = dict(self._channels)
                known = {name: c.device.announced for name, c in channels.items() if c.device}
                devices, recent = await run_in_threadpool(self._look, known)
                now = now_ms()
                for name, channel in channels.items():
                    device = channel.device = devices.get(name)
                    status = readings.current(device, now)["status"] if device else None
                    moved = not device or device.announced != known[name]
                    if moved or status != channel.status or rounds % _ROUNDS_A_REVIEW == 0:
                        _wake(channel)
                    channel.status, channel.recent = status, recent.get(name, [])
                    if not device and self._channels.get(name) is channel:
                        del self._channels[name]
        except StoreError:
            pass  # as above
        finally:
            while self._channels:
                _, channel = self._channels.popitem()
                channel.device = None
                _wake(channel)

    def _look(self, known: dict[str, int]) -> tuple[dict[str, Device], dict[str, list[Message]]]:
        devices = {d.id: d for d in self._store.devices(limit=len(known), among=list(known))}
        fresh = {name: d for name, d in devices.items() if d.announced > known[name]}
        if not fresh:
            return devices, {}
        count = min(_RECENT, max(d.announced - known[name] for name, d in fresh.items()))
        recent = outbox.newest_messages(self._store.database, list(fresh), count)
        return devices, {
            name: [message for message in messages if message.number <= fresh[name].announced]
            for name, messages in recent.items()
        }


def _wake(channel: _Channel) -> None:
    for listener in channel.listeners:
        listener.set()
