"""Many HTTP clients at once: what streams cost, and whether heavy requests hold the others up."""

import selectors
import socket
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice, repeat

from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.benchmarks.rig import Rig, running_rig
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy

_HEAVY_REQUESTS = 45
_STREAMS_A_DEVICE = 6
_PROMPT_S = 1.0
_GRACE_S = 1


def measure(*, streams: int = 600, seconds: int = 20, hours: float = 2) -> Iterator[Result]:
    """Stream live devices, then ask much of one long recording."""
    with running_rig() as rig:
        sent = yield from _stream(rig, streams, seconds)
        frames = list(encode_lead(pregnancy(3600 * hours, seed=0).blocks()))
        for frame in frames:
            rig.publish("long", frame)
        for _ in rig.await_analysis(sent + len(frames)):
            pass
        recording = "/v1/recordings/" + rig.http.get("/v1/devices/long/fhr").json()["recording"]
        for route in ("summary", "ecg?end=300"):
            yield _crowd(rig, recording, route)
        yield _abandon(rig, recording)


def _stream(rig: Rig, count: int, seconds: int) -> Generator[Result, None, int]:
    """The same devices play twice, without streams and with: the difference is the streams'."""
    devices = [f"belt-{number}" for number in range(max(1, count // _STREAMS_A_DEVICE))]
    warm_up_s = 12
    frames = iter(encode_lead(pregnancy(warm_up_s + 2 * seconds + 1, seed=1).samples_uv))
    for frame in islice(frames, warm_up_s):
        for device in devices:
            rig.publish(device, frame)
    for _ in rig.await_analysis(warm_up_s * len(devices)):
        pass
    alone, _ = _play(rig, devices, list(islice(frames, seconds)), [])
    with ExitStack() as stack:
        paths = (f"/v1/devices/{devices[n % len(devices)]}/stream" for n in range(count))
        clients = [stack.enter_context(_ask(rig, path)) for path in paths]
        for client in clients:
            client.recv(1, socket.MSG_PEEK)
        watched, events = _play(rig, devices, list(islice(frames, seconds)), clients)
    cores = watched - alone
    measured = f"{cores:.2f} of a core for {events / seconds:.0f} events a second"
    measured += f"; {watched:.2f} with the devices' own work"
    yield Result(f"{count} streams of {len(devices)} devices", measured, "< 1/3", cores < 1 / 3)
    return (warm_up_s + 2 * seconds) * len(devices)


def _play(
    rig: Rig, devices: Sequence[str], frames: Sequence[bytes], clients: Sequence[socket.socket]
) -> tuple[float, int]:
    """Send a frame a second from each device. Return the cores used, and the events received."""
    began, cpu_s, events = time.monotonic(), rig.cpu_s(), 0
    with selectors.DefaultSelector() as selector:
        for client in clients:
            selector.register(client, selectors.EVENT_READ, client)
        for second, frame in enumerate(frames):
            for place, device in enumerate(devices, 1):
                rig.publish(device, frame)
                events += sum(
                    key.data.recv(65_536).count(b"data: ") for key, _ in selector.select(0)
                )
                time.sleep(max(0, began + second + place / len(devices) - time.monotonic()))
    return (rig.cpu_s() - cpu_s) / (time.monotonic() - began), events


def _crowd(rig: Rig, recording: str, route: str) -> Result:
    light = ["/v1/devices/long/fhr", f"{recording}/trace?end=900", f"{recording}/ecg?end=10"]
    slowest = dict.fromkeys(light, 0.0)
    with ExitStack() as stack, selectors.DefaultSelector() as unanswered:
        for path in repeat(f"{recording}/{route}", _HEAVY_REQUESTS):
            unanswered.register(stack.enter_context(_ask(rig, path)), selectors.EVENT_READ)
        while unanswered.get_map():
            for path in light:
                began = time.monotonic()
                rig.http.get(path).raise_for_status()
                slowest[path] = max(slowest[path], time.monotonic() - began)
            for key, _ in unanswered.select(0.1):
                unanswered.unregister(key.fileobj)
    fhr_s, *page_s = slowest.values()
    measured = f"at worst {fhr_s:.2f} s for /fhr, and {max(page_s):.2f} s for the page's requests"
    met = max(slowest.values()) <= _PROMPT_S
    return Result(f"{_HEAVY_REQUESTS} of /{route} at once", measured, f"≤ {_PROMPT_S:g} s", met)


def _abandon(rig: Rig, recording: str) -> Result:
    with ExitStack() as stack:
        for _ in range(10):
            stack.enter_context(_ask(rig, f"{recording}/export?format=edf"))
        time.sleep(0.5)
    time.sleep(_GRACE_S)
    cpu_s = rig.cpu_s()
    time.sleep(2)
    cores = (rig.cpu_s() - cpu_s) / 2
    measured = f"{cores:.2f} of a core, from {_GRACE_S} s after their clients left"
    return Result("10 abandoned exports", measured, "< 0.1", cores < 0.1)


def _ask(rig: Rig, path: str) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", rig.http.base_url.port or 80), 120)
    client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return client
