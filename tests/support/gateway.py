"""A running gateway, driven only through MQTT and HTTP."""

import os
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from fetalbeat.service import Gateway, Settings
from fetalbeat_wire.topics import frames_topic, status_topic
from tests.support.publishing import publish
from tests.support.waiting import free_port, wait_for

FETALBEAT = [sys.executable, "-m", "fetalbeat_cli"]


def clean_environment(**variables):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("FETALBEAT_")}
    return {**kept, **variables}


def run_fetalbeat(*arguments, cwd=None, **variables):
    """Run a command to its end."""
    return subprocess.run(
        [*FETALBEAT, *map(str, arguments)],
        cwd=cwd,
        env=clean_environment(**variables),
        capture_output=True,
        text=True,
        timeout=300,
    )


class GatewayClient:
    def __init__(self, url, broker_url, token=None):
        self.url = url
        self.broker_url = broker_url
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        limits = httpx.Limits(keepalive_expiry=0.5)  # never reuse one that the gateway is closing
        self.http = httpx.Client(
            base_url=url, headers=headers, timeout=60, limits=limits, trust_env=False
        )

    def is_ready(self):
        try:
            return self.http.get("/readyz").status_code == 200
        except httpx.TransportError:
            return False

    def publish(self, device, frames, *, period_s=0):
        publish(self.broker_url, frames_topic(device), frames, period_s=period_s)

    def publish_status(self, device, status):
        publish(self.broker_url, status_topic(device), [status], retain=True)

    def get(self, path, **parameters):
        response = self.http.get(path, params=parameters or None)
        assert response.status_code == 200, response.text
        return response.json()

    def recording(self, device):
        """Return the device's newest recording, or None."""
        response = self.http.get(f"/v1/devices/{device}/recordings")
        return next(iter(response.json().get("items", ())), None)

    def finished(self, device, timeout=120):
        """Wait for the device's newest recording to finish, and return it."""
        return wait_for(lambda: (r := self.recording(device)) and r["finished"] and r, timeout)

    def episode(self, device):
        """Return the device's newest episode, or None."""
        response = self.http.get(f"/v1/devices/{device}/episodes")
        return next(iter(response.json().get("items", ())), None)

    def finished_episode(self, device):
        return wait_for(lambda: (e := self.episode(device)) and e["finished"] and e, 120)

    def beats(self, device):
        return self.get(f"/v1/recordings/{self.finished(device)['id']}/beats")

    def metric(self, name, **labels):
        """Return the sum of the samples with these labels. `name` leaves out `fetalbeat_`."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.http.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"fetalbeat_{name}" and labels.items() <= sample.labels.items()
        ]
        assert values, f"there is no metric {name} {labels}"
        return sum(values)


@contextmanager
def gateway_in_threads(folder, **options):
    """Quicker to start than a process, for tests that need not kill it."""
    options = {"database": f"sqlite:///{folder}/gateway.db", **options}
    with Gateway(Settings(http_port=free_port(), mqtt_port=free_port(), **options)) as gateway:
        client = GatewayClient(gateway.http_url, gateway.broker_url, options.get("token"))
        with client.http:
            wait_for(client.is_ready, 240)
            yield client
        gateway.check()


class GatewayProcess(GatewayClient):
    def __init__(self, folder, *flags, broker=None, database=None, token=None):
        self.folder = folder
        self.database = database or f"sqlite:///{folder}/gateway.db"
        port, mqtt_port = free_port(), free_port()
        super().__init__(
            f"http://127.0.0.1:{port}", broker or f"mqtt://127.0.0.1:{mqtt_port}", token
        )
        self._flags = ["--database", self.database, "--http-port", port, *flags]
        self._flags += ["--broker", broker] if broker else ["--mqtt-port", mqtt_port]
        self._variables = {"FETALBEAT_TOKEN": token} if token else {}
        self.process = None

    def start(self, *, wait=True):
        arguments = ["gateway", *map(str, self._flags)]
        environment = clean_environment(**self._variables)
        self.process = self._launch(arguments, environment, self.folder / "gateway.log")
        if wait:
            wait_for(self.is_ready, 240)  # the first start of all compiles the kernels
        return self

    def _launch(self, arguments, environment, log):
        with log.open("ab") as file:
            command = [*FETALBEAT, *arguments]
            return subprocess.Popen(command, cwd=self.folder, env=environment, stderr=file)

    def is_ready(self):
        assert self.process.poll() is None, self.log
        return super().is_ready()

    def stop(self):
        """Ask it to end, and return its exit status."""
        return self._end(self.process.terminate)

    def kill(self):
        self._end(self.process.kill)

    def _end(self, send_signal):
        if self.process.poll() is None:
            children = psutil.Process(self.process.pid).children(recursive=True)
            send_signal()
            self.process.wait(60)
            wait_for(lambda: not any(map(_is_alive, children)))
        return self.process.returncode

    @property
    def log(self):
        return (self.folder / "gateway.log").read_text()


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
