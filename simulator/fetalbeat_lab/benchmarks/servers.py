"""The benchmarks' own servers, on loopback. Each runs until its stack is closed."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import httpx
import psutil

_START_S = 240  # a first start compiles the kernels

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


def start_mosquitto(stack: ExitStack, folder: Path, port: int, more: str = "") -> psutil.Process:
    """Run a broker until the stack closes; `more` is added to its configuration."""
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if mosquitto is None:
        raise RuntimeError("this benchmark needs Mosquitto; install it and try again")
    limits = {"frames": QUEUE_FRAMES, "bytes": QUEUE_BYTES}
    config = _BROKER_CONFIG.format(user=getpass.getuser(), port=port, **limits)
    (folder / "mosquitto.conf").write_text(config + more)
    command, address = [mosquitto, "-c", "mosquitto.conf"], ("127.0.0.1", port)
    return start(stack, folder, command, lambda: socket.create_connection(address).close())


def start_postgres(stack: ExitStack) -> tuple[psutil.Process, str]:
    """Run a new cluster with PostgreSQL's default settings, and return its URL too."""
    installed = map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
    initdb = shutil.which("initdb") or shutil.which("initdb", path=os.pathsep.join(installed))
    if initdb is None:
        raise RuntimeError("--postgres needs PostgreSQL's server; install it and try again")
    user = "nobody" if getpass.getuser() == "root" else None  # it refuses to run as root
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    password, (port, _) = secrets.token_hex(8), free_ports()
    (folder / "password").write_text(password)
    if user:
        shutil.chown(folder, user)
    making = [initdb, "data", "--username=bench", "--auth=password", "--pwfile=password", "-N"]
    made = subprocess.run(making, cwd=folder, user=user, capture_output=True, text=True)
    if made.returncode:
        raise RuntimeError(f"initdb failed: {made.stderr.strip()}")
    programs, address = Path(initdb).resolve().parent, ["-h", "127.0.0.1", "-p", str(port)]

    def reach() -> None:
        if subprocess.run([programs / "pg_isready", "--quiet", *address]).returncode:
            raise ConnectionError

    command = [str(programs / "postgres"), "-D", "data", "-k", "", *address]
    server = start(stack, folder, command, reach, user)
    return server, f"postgresql://bench:{password}@127.0.0.1:{port}/postgres"


def start(
    stack: ExitStack,
    folder: Path,
    command: list[str],
    reach: Callable[[], object],
    user: str | None = None,
) -> psutil.Process:
    """Run a server until the stack closes, and return once `reach` no longer fails."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("FETALBEAT_")}
    log = folder / "log"
    with log.open("ab") as file:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, user=user, stdout=file, stderr=file
        )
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
