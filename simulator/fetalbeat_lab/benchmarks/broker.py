"""Mosquitto's queue, filled while the gateway is away: what it keeps, and what that costs.

MQTT is spoken by hand here, as a client library would take minutes over a million frames.
"""

import signal
import socket
import struct
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from pathlib import Path
from typing import BinaryIO

import psutil

from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.benchmarks.servers import QUEUE_BYTES, QUEUE_FRAMES, free_ports, start_mosquitto
from fetalbeat_wire.topics import ALL_FRAMES, frames_topic

MEMORY_LIMIT_MB = 2**30 / 1e6  # as in docker-compose.yml
_FRAME_BYTES = (200, 400)  # the most of `standard` with one lead; and past the limit in bytes
_BURST = 1000
_PERSISTENT = "persistence true\nautosave_interval 0\n"


def measure(*, frames: int = QUEUE_FRAMES + 10_000) -> Iterator[Result]:
    """Queue frames, save them, kill the broker, start it again and take what it has kept."""
    for size in _FRAME_BYTES:
        with tempfile.TemporaryDirectory() as folder:
            yield from _fill_and_drain(Path(folder), frames, size)


def _fill_and_drain(folder: Path, frames: int, size: int) -> Iterator[Result]:
    port, saved = free_ports()[0], folder / "mosquitto.db"
    with ExitStack() as stack:
        broker = start_mosquitto(stack, folder, port, _PERSISTENT)
        with _session(port, "gateway") as (link, answers):
            link.sendall(_packet(0x82, b"\0\1" + _text(ALL_FRAMES) + b"\1"))
            _read(answers)
        _publish(port, frames, size)
        began = time.monotonic()
        broker.send_signal(signal.SIGUSR1)
        while not saved.exists():
            if broker.status() == psutil.STATUS_ZOMBIE:
                raise RuntimeError("Mosquitto ended while it was saving its queue")
            time.sleep(0.01)
        save_s, saved_mb = time.monotonic() - began, saved.stat().st_size / 1e6
        memory_mb = broker.memory_info().rss / 1e6
        broker.kill()
    with ExitStack() as stack:
        began = time.monotonic()
        broker = start_mosquitto(stack, folder, port, _PERSISTENT)
        start_s = time.monotonic() - began
        memory_mb = max(memory_mb, broker.memory_info().rss / 1e6)
        kept = _drain(port)

    work, promised = (
        f"{frames} frames of {size} bytes",
        min(frames, QUEUE_FRAMES, QUEUE_BYTES // size),
    )
    yield Result(f"{work}: kept through a crash", str(kept), f"≥ {promised}", kept >= promised)
    limit = f"≤ {MEMORY_LIMIT_MB:.0f} MB"
    yield Result(f"{work}: memory", f"{memory_mb:.0f} MB", limit, memory_mb <= MEMORY_LIMIT_MB)
    yield Result(f"{work}: a save", f"{saved_mb:.0f} MB in {save_s:.1f} s; a start {start_s:.1f} s")


def _publish(port: int, frames: int, size: int) -> None:
    topics = cycle(_text(frames_topic(f"belt-{number}")) for number in range(250))
    burst = [
        _packet(0x32, topic + struct.pack(">H", number) + bytes(size))
        for number, topic in enumerate(islice(topics, _BURST), 1)
    ]
    with _session(port, "devices") as (link, answers):
        for sent in range(0, frames, _BURST):
            packets = burst[: frames - sent]
            link.sendall(b"".join(packets))
            answers.read(4 * len(packets))


def _drain(port: int) -> int:
    kept = 0
    with _session(port, "gateway") as (link, answers):
        link.settimeout(5)
        try:
            while True:
                body = _read(answers)
                after_topic = 2 + int.from_bytes(body[:2])
                link.sendall(_packet(0x40, body[after_topic : after_topic + 2]))
                kept += 1
        except TimeoutError:
            return kept


@contextmanager
def _session(port: int, name: str) -> Iterator[tuple[socket.socket, BinaryIO]]:
    """Connect with MQTT 3.1.1, a session that is kept, and the longest keep-alive."""
    with socket.create_connection(("127.0.0.1", port), 120) as link, link.makefile("rb") as answers:
        link.sendall(_packet(0x10, _text("MQTT") + b"\4\0\xff\xff" + _text(name)))
        _read(answers)
        yield link, answers


def _text(text: str) -> bytes:
    return struct.pack(">H", len(text)) + text.encode()


def _packet(kind: int, body: bytes) -> bytes:
    high, low = divmod(len(body), 128)
    return bytes([kind, low | 128, high] if high else [kind, low]) + body


def _read(answers: BinaryIO) -> bytes:
    if len(head := answers.read(2)) < 2:
        raise RuntimeError("Mosquitto has closed the connection")
    return answers.read(head[1] if head[1] < 128 else head[1] - 128 + 128 * answers.read(1)[0])
