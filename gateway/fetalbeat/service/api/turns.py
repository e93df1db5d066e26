"""Requests over a span of time take turns, and stop when their client has gone.

They share the interpreter with ingest and /fhr, so many at once would slow everything and finish
no sooner. Each kind has its own queue, so the page's short requests never wait behind long ones.
"""

import asyncio
import threading
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from enum import Enum, auto

from fastapi import HTTPException, Request
from starlette.types import ASGIApp, Receive, Scope, Send

from fetalbeat.service.metrics import Metrics
from fetalbeat.store.database import Abandoned, abandonment

LONGEST_QUEUE = 100
EXPORTS_AT_ONCE = 4  # they share one thread, and some may be waiting for slow clients
_SHORT_SPAN_S = 3700  # the page asks for an hour at most
_SHORT_ECG_S = 40


class Lane(Enum):
    """A kind of work."""

    SHORT = auto()
    LONG = auto()
    SHORT_ECG = auto()
    LONG_ECG = auto()
    EXPORT = auto()


class Turns:
    """One application's queues."""

    def __init__(self, metrics: Metrics) -> None:
        self._refused = metrics.refused.labels("queue")
        self._places = {
            lane: asyncio.Semaphore(EXPORTS_AT_ONCE if lane is Lane.EXPORT else 1) for lane in Lane
        }
        self._queued: Counter[Lane] = Counter()
        metrics.queued.set_function(lambda: sum(self._queued[lane] for lane in Lane))

    @asynccontextmanager
    async def take(self, request: Request, span_s: float) -> AsyncIterator[None]:
        """Wait for a turn. Once the client has left, the next read of the store raises."""
        lane = _lane(request.scope["path"].rpartition("/")[2], span_s)
        if self._queued[lane] >= LONGEST_QUEUE:
            self._refused.inc()
            detail = f"{LONGEST_QUEUE} requests of this kind are waiting already"
            raise HTTPException(503, detail, {"Retry-After": "5"})
        gone = threading.Event()
        abandonment.set(gone)
        leaving = asyncio.create_task(_note_leaving(request, gone))
        turn = asyncio.create_task(self._places[lane].acquire())
        self._queued[lane] += 1
        try:
            await asyncio.wait((turn, leaving), return_when=asyncio.FIRST_COMPLETED)
            if gone.is_set():
                raise Abandoned
            yield
        finally:
            self._queued[lane] -= 1
            gone.set()
            leaving.cancel()
            if not turn.cancel():
                self._places[lane].release()


def dropping_the_abandoned(app: ASGIApp) -> ASGIApp:
    """Wrap an application, so that a request which nobody waits for ends without a word."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await app(scope, receive, send)
        except* Abandoned:
            pass

    return serve


def _lane(route: str, span_s: float) -> Lane:
    if route == "export":
        return Lane.EXPORT
    if route == "ecg":
        return Lane.SHORT_ECG if span_s <= _SHORT_ECG_S else Lane.LONG_ECG
    return Lane.SHORT if span_s <= _SHORT_SPAN_S else Lane.LONG


async def _note_leaving(request: Request, gone: threading.Event) -> None:
    with suppress(HTTPException):  # a body past the limit
        while (await request.receive())["type"] != "http.disconnect":
            pass
    gone.set()
