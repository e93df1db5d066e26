"""Looking up a host name. `getaddrinfo` blocks, so it runs on a thread of its own."""

import _thread
import socket

from fetalbeat_device.deadline import Deadline
from fetalbeat_device.link import LinkError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

_LOOK_UP_MS = 30_000  # longer than lwIP tries, so threads do not pile up


def resolve(host: str, port: int) -> "Generator[None, None, Any]":
    """Return the IPv4 socket address of `host`, or raise LinkError."""
    answer: list[Any] = []
    _thread.start_new_thread(_look_up, (host, port, answer))
    deadline = Deadline(_LOOK_UP_MS)
    while not answer and not deadline.passed():
        yield
    if not answer or answer[0] is None:
        raise LinkError(f"cannot find the address of {host}")
    return answer[0]


def _look_up(host: str, port: int, answer: "list[Any]") -> None:
    try:
        answer.append(socket.getaddrinfo(host, port, socket.AF_INET)[0][-1])
    except (OSError, IndexError):
        answer.append(None)
