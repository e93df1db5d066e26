"""Mosquitto and a gateway as real processes on loopback, with the means to load and watch them."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from prometheus_client.parser import text_string_to_metric_families

from fetalbeat_wire.topics import frames_topic

ANALYSED = "analysis_latency_seconds_count"
_START_S = 240  # a first start compiles the kernels
_UNACKNOWLEDGED = 2000

# The queue and the window are as in gateway/mosquitto.conf.
QUEUE_FRAMES = 1_000_000
QUEUE_BYTES = 300_000_000
_BROKER_CONFIG = """\
user {user}
listener {port} 127.0.0.1
allow_anonymous true
max_queued_messages {frames}
max_queued_bytes {bytes}
max_inflight_messages 200
set_tcp_nodelay true
"""


class Rig:
    """A ready gateway on SQLite, and one MQTT connection that speaks for every device."""

    def __init__(self, gateway: psutil.Process, http: httpx.Client, client: Client) -> None:
        self.http = http
        self._gateway = gateway
        self._client = client
        self._window = threading.Semaphore(_UNACKNOWLEDGED)
        client.on_publish = lambda *_: self._window.release()

    def publish(self, device: str, frame: bytes) -> None:
        """Send a frame at QoS 1."""
        if not self._window.acquire(timeout=60):
            raise RuntimeError("the broker has stopped acknowledging frames")
        self._client.publish(frames_topic(device), frame, qos=1)

    def metrics(self) -> dict[str, float]:
        """Return the gateway's metrics, without their prefix; a label's value follows a colon."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return {
            ":".join(
                [sample.name.removeprefix("fetalbeat_"), *sample.labels.values()]
            ): sample.value
            for family in families
            for sample in family.samples
        }

    def await_analysis(self, frames: int, *, patience_s: float = 20) -> Iterator[None]:
        """Yield now and then, until so many frames are analysed or the count has stopped rising."""
        done, moved = 0.0, time.monotonic()
        while done < frames and time.monotonic() - moved < patience_s:
            time.sleep(0.25)
            yield
            if (now := self.metrics()[ANALYSED]) > done:
                done, moved = now, time.monotonic()

    def memory_mb(self) -> float:
        """Return the resident memory of the gateway and its workers."""
        return sum(process.memory_info().rss for process in self._processes()) / 1e6

    def cpu_s(self) -> float:
        """Return the CPU time that they have used."""
        return sum(sum(process.cpu_times()[:2]) for process in self._processes())

    def _processes(self) -> list[psutil.Process]:
        return [self._gateway, *self._gateway.children(recursive=True)]


@contextmanager
def running_rig(*flags: str) -> Iterator[Rig]:
    """Start everything in a temporary folder; `flags` go to the gateway."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mqtt_port, http_port = free_ports()
        start_mosquitto(stack, folder, mqtt_port)
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages_set(_UNACKNOWLEDGED)
        client.connect("127.0.0.1", mqtt_port)
        client.loop_start()
        stack.callback(client.loop_stop)
        stack.callback(client.disconnect)

        http = httpx.Client(base_url=f"http://127.0.0.1:{http_port}", timeout=60, trust_env=False)
        stack.enter_context(http)
        command = [sys.executable, "-m", "fetalbeat_cli", "gateway", *flags]
        command += ["--broker", f"mqtt://127.0.0.1:{mqtt_port}", "--http-port", str(http_port)]
        gateway = _start(stack, folder, command, lambda: http.get("/readyz").raise_for_status())
        yield Rig(gateway, http, client)


def start_mosquitto(stack: ExitStack, folder: Path, port: int, more: str = "") -> psutil.Process:
    """Run a broker until the stack closes; `more` is added to its configuration."""
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if mosquitto is None:
        raise RuntimeError("this benchmark needs Mosquitto; install it and try again")
    limits = {"frames": QUEUE_FRAMES, "bytes": QUEUE_BYTES}
    config = _BROKER_CONFIG.format(user=getpass.getuser(), port=port, **limits)
    (folder / "mosquitto.conf").write_text(config + more)
    command, address = [mosquitto, "-c", "mosquitto.conf"], ("127.0.0.1", port)
    return _start(stack, folder, command, lambda: socket.create_connection(address).close())


def _start(
    stack: ExitStack, folder: Path, command: list[str], reach: Callable[[], object]
) -> psutil.Process:
    """Run a server until the stack closes, and return once `reach` no longer fails."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("FETALBEAT_")}
    log = folder / "log"
    with log.open("ab") as file:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=file, stderr=file)
    stack.enter_context(process)
    stack.callback(process.terminate)
    deadline = time.monotonic() + _START_S
    while process.poll() is None and time.monotonic() < deadline:
        try:
            reach()
        except (OSError, httpx.HTTPError):
            time.sleep(0.1)
        else:
            return psutil.Process(process.pid)
    last_line = log.read_text().strip().rpartition("\n")[2]
    raise RuntimeError(f"a server of the benchmark did not start: {last_line}")


def free_ports() -> tuple[int, int]:
    """Return two ports that nobody uses."""
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]
