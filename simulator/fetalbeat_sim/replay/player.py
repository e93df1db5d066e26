"""Send virtual devices' frames when they are due."""

import heapq
import selectors
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack

from fetalbeat_sim.replay.broker import Broker
from fetalbeat_sim.replay.connection import Connection
from fetalbeat_sim.replay.device import VirtualDevice
from fetalbeat_sim.replay.faults import Message

_MOST_UNACKNOWLEDGED = 20  # of one device; a slow broker slows the replay, and fills no memory
_TEND_S = 0.1


def play(
    devices: Sequence[VirtualDevice],
    broker: Broker,
    *,
    speed: float = 1.0,
    head_start_s: float = 0.0,
    on_progress: Callable[[float], None] = lambda _: None,
) -> int:
    """Replay until the broker has acknowledged every frame, and return how many were sent.

    ``speed`` may be infinite. The first ``head_start_s`` of signal is dated in the past and sent
    at once. ``on_progress`` is told how many seconds have been sent, several times a second.
    """
    with selectors.DefaultSelector() as selector, ExitStack() as stack:
        connections = [Connection(broker, d.id, d.status(), selector) for d in devices]
        for connection in connections:
            stack.callback(connection.close)
            connection.open()
        sent, sent_s, tended_at = 0, 0.0, 0.0

        def serve(timeout_s: float) -> None:
            nonlocal tended_at
            for key, _ in selector.select(min(max(timeout_s, 0), _TEND_S)):
                key.data.read()
            if time.monotonic() - tended_at >= _TEND_S:
                tended_at = time.monotonic()
                for each in connections:
                    each.tend()
                on_progress(sent_s)

        def settle() -> None:
            while any(connection.unacknowledged for connection in connections):
                serve(_TEND_S)

        while not all(connection.was_accepted for connection in connections):
            serve(_TEND_S)
        # By the calendar, so that a computer that has slept catches up with the frames' times.
        began = time.time()
        started_ms = round((began - head_start_s) * 1000)
        for due_s, number, frame in _merge(device.messages(started_ms) for device in devices):
            due_at = began + (due_s - head_start_s) / speed
            serve(0)
            while (wait_s := due_at - time.time()) > 0:
                serve(wait_s)
            while connections[number].unacknowledged >= _MOST_UNACKNOWLEDGED:
                serve(_TEND_S)
            connections[number].send(frame)
            sent, sent_s = sent + 1, due_s

        settle()  # first, as a reconnection would put the device online again
        for connection in connections:
            connection.sign_off()
        settle()
        on_progress(sent_s)
        return sent


def _merge(streams: Iterable[Iterator[Message]]) -> Iterator[tuple[float, int, bytes]]:
    """Every device's messages in time order, with the device's number."""

    def numbered(number: int, messages: Iterator[Message]) -> Iterator[tuple[float, int, bytes]]:
        return ((due_s, number, frame) for due_s, frame in messages)

    return heapq.merge(*(numbered(number, stream) for number, stream in enumerate(streams)))
