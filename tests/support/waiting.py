"""Ports that nobody uses, and waiting for a condition in place of sleeping."""

import itertools
import os
import socket
import time

# Below the ports that the system gives to outgoing connections, so that a server which is stopped
# for a while finds its own free again. No two workers of a run ever draw the same one.
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
_own = range(10_000 + _worker, 30_000, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")))
_turns = itertools.count(os.getpid() * 97)


def free_port():
    while True:
        port = _own[next(_turns) % len(_own)]
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, timeout=60, period_s=0.05):
    """Return the first true value that `condition` gives."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = condition.__code__ if hasattr(condition, "__code__") else condition
            raise AssertionError(f"still {value!r} after {timeout} s: {code}")
        time.sleep(period_s)
    return value
