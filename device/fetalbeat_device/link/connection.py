"""A non-blocking TCP stream to the broker, with TLS if the settings ask for it."""

import errno
import select
import socket

from fetalbeat_device.config import CA_FILE, ConfigError
from fetalbeat_device.deadline import Deadline
from fetalbeat_device.link import LinkError, describe
from fetalbeat_device.link.resolver import resolve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from fetalbeat_device.config import Config

_CONNECT_MS = 10_000


class Connection:
    """One stream at a time. Make it before sampling starts: it reads the certificate from flash."""

    def __init__(self, config: "Config", wait_for_sample: "Callable[[], None]") -> None:
        self._wait_for_sample = wait_for_sample
        self._host, self._port = config.broker_host, config.broker_port
        self.name = f"{self._host}:{self._port}"
        self._context = _verifying_context() if config.tls else None
        self._stream: Any = None
        self._socket: Any = None  # beneath TLS, which forgets it when a handshake fails

    def open(self) -> "Iterator[None]":
        """Connect, or raise LinkError. The TLS handshake takes place during the first writes."""
        address = yield from resolve(self._host, self._port)
        self._stream = self._socket = stream = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
        stream.setblocking(False)
        if hasattr(socket, "TCP_NODELAY"):
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            stream.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise LinkError(f"cannot reach the broker at {self.name} ({describe(error)})")
        poller = select.poll()
        poller.register(stream, select.POLLOUT | select.POLLHUP)  # the ESP32 must be asked
        deadline = Deadline(_CONNECT_MS)
        while not (events := poller.poll(0)):
            if deadline.passed():
                raise LinkError(f"cannot reach the broker at {self.name} (no answer)")
            yield
        if events[0][1] & (select.POLLERR | select.POLLHUP):
            raise LinkError(f"cannot reach the broker at {self.name} (nothing listens there)")
        if self._context:
            self._stream = self._context.wrap_socket(
                stream, server_hostname=self._host, do_handshake_on_connect=False
            )

    def write(self, data: memoryview) -> int:
        """Write what fits now, and return how many bytes that was."""
        self._wait_for_sample()  # a write holds the processor for about a period
        try:
            return self._stream.write(data) or 0
        except (OSError, ValueError) as error:
            raise self._broken(error)

    def fill(self, byte: bytearray) -> bool:
        """Read one byte, if one has come."""
        try:
            count = self._stream.readinto(byte)
        except (OSError, ValueError) as error:
            raise self._broken(error)
        if count == 0:
            raise LinkError(f"the broker at {self.name} closed the connection")
        return count is not None

    def close(self) -> None:
        """Drop the stream, if there is one. The broker then publishes the last will."""
        for stream in (self._stream, self._socket):
            if stream is not None:
                try:
                    stream.close()
                except OSError:
                    pass
        self._stream = self._socket = None

    def _broken(self, error: Exception) -> LinkError:
        if isinstance(error, ValueError):  # how MicroPython reports a failed verification
            return LinkError(f"the certificate of {self.name} is not trusted: {describe(error)}")
        return LinkError(f"the connection to {self.name} broke ({describe(error)})")


def _verifying_context() -> "Any":
    import ssl

    context: Any = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED  # MicroPython's default is to verify nothing
    try:
        with open(CA_FILE, "rb") as file:
            context.load_verify_locations(cadata=file.read())
    except (OSError, ValueError):
        raise ConfigError(f"tls needs the broker's CA certificate, in DER form, in {CA_FILE}")
    return context
