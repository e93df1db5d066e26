"""The whole system in one process, with its rate in the terminal."""

import logging
import os
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import httpx

from fetalbeat.files.readers import Recording
from fetalbeat.service import Gateway, Settings, housekeeping
from fetalbeat_cli.terminal import printable
from fetalbeat_lab.analysis import choose_leads, label_of
from fetalbeat_lab.sources import SYNTHETIC
from fetalbeat_sim.replay import Broker, VirtualDevice, play

DEVICE = "demo"
HEAD_START_S = 660  # a baseline and short-term variation need ten minutes of trace
USUAL_HTTP_PORT = 8000
USUAL_MQTT_PORT = 1883
_COMPILING = "(the very first run takes up to a minute, to compile)"


def demonstrate(
    recording: Recording, lead: str, *, http_port: int | None, mqtt_port: int | None, browser: bool
) -> NoReturn:
    """Run until interrupted. Nothing is kept."""
    print("fetalbeat demo. For research; not a medical device.", flush=True)
    is_synthetic = recording.source.startswith(SYNTHETIC)
    worn = choose_leads(recording, lead)
    device = VirtualDevice(
        id=DEVICE,
        reads=[partial(recording.lead, index) for index in worn],
        length=recording.length,
        front_end="synthetic" if is_synthetic else "replay",
    )
    replayed = printable(f"a replay of {recording.name}, lead {label_of(recording, worn)}")
    origin = "synthetic: no real pregnancy is behind it" if is_synthetic else replayed
    print(f"The data is {origin}.", flush=True)

    # The head start puts analysis behind on purpose, and the demo has no --workers to advise.
    logging.getLogger(housekeeping.__name__).setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="fetalbeat-demo-") as folder:
        settings = Settings(
            database=f"sqlite:///{folder}/demo.db",
            http_port=_if_free(USUAL_HTTP_PORT) if http_port is None else http_port,
            mqtt_port=_if_free(USUAL_MQTT_PORT) if mqtt_port is None else mqtt_port,
        )
        with (
            Gateway(settings) as gateway,
            httpx.Client(base_url=gateway.http_url, trust_env=False) as http,
        ):
            assert gateway.broker_url, "a gateway in every role has a broker"
            page = f"{gateway.http_url}/#/devices/{DEVICE}"
            _print_addresses(page, gateway.http_url, gateway.broker_url)
            display = _Display(http, page if browser and _has_desktop() else None)
            play(
                [device],
                Broker.parse(gateway.broker_url),
                head_start_s=min(HEAD_START_S, recording.duration_s // 3),
                on_progress=lambda _: display.refresh(),
            )
            print("\nThe recording has ended. Its trace is served until Ctrl-C.", flush=True)
            while True:
                time.sleep(60)


class _Display:
    """Shows the latest reading once a second, asking for it as any client would."""

    def __init__(self, http: httpx.Client, page_to_open: str | None) -> None:
        self._http = http
        self._page_to_open = page_to_open
        self._shown_at = 0.0
        self._has_begun = False

    def refresh(self) -> None:
        if time.monotonic() - self._shown_at < 1:
            return
        self._shown_at = time.monotonic()
        reading = None
        with suppress(httpx.HTTPError):  # until the first frame is in, there is no such device
            reading = self._http.get(f"/v1/devices/{DEVICE}/fhr").raise_for_status().json()
        self._has_begun |= bool(reading and reading["status"] != "no_data")
        state = _describe(reading) if reading and self._has_begun else f"starting {_COMPILING}"
        line = f"{time.strftime('%H:%M:%S')}  {state}"
        for number, lead in enumerate(reading["leads"] if reading else (), 1):
            line += f"   lead {number} {lead}"
        if sys.stdout.isatty():
            print(f"\r{line}\x1b[K", end="", flush=True)
        else:
            print(line, flush=True)
        if reading and self._page_to_open:
            # Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=[self._page_to_open], daemon=True).start()
            self._page_to_open = None


def _describe(reading: dict[str, Any]) -> str:
    if reading["status"] == "delayed":
        return f"catching up {_COMPILING}"
    if reading["fhr_bpm"] is None:
        return f"no fetal rate ({reading['status'].replace('_', ' ')})"
    maternal = f"{reading['mhr_bpm']:3.0f} bpm" if reading["mhr_bpm"] else "-"
    fetal = f"{reading['fhr_bpm']:3.0f} bpm"
    return f"fetal {fetal}   maternal {maternal}   quality {reading['quality']:.2f}"


def _print_addresses(page: str, http_url: str, broker_url: str) -> None:
    addresses = {
        "Live page": page,
        "Latest reading": f"{http_url}/v1/devices/{DEVICE}/fhr",
        "Stream": f"{http_url}/v1/devices/{DEVICE}/stream",
        "API reference": f"{http_url}/docs",
        "MQTT broker": broker_url,
    }
    print("", *(f"  {name:16}{url}" for name, url in addresses.items()), "", sep="\n")
    print("Press Ctrl-C to stop.\n", flush=True)


def _if_free(port: int) -> int:
    """The port, or 0, which stands for any free one."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return 0
    return port


def _has_desktop() -> bool:
    """Whether a person is watching, and a browser would open in a window, not in the terminal."""
    has_windows = sys.platform != "linux" or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    return sys.stdout.isatty() and has_windows
