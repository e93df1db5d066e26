"""The HTTP server. It bounds its connections, so that ingest never runs out of file descriptors.

Uvicorn speaks HTTP, but accepts without limit and waits for ever for a first request. So the
connections are accepted here.
"""

import asyncio
import json
import logging
import socket
import ssl
import sys
from contextlib import suppress
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from fetalbeat.service.metrics import Metrics
from fetalbeat.service.settings import GatewayError, Settings

log = logging.getLogger(__name__)

REQUEST_TIMEOUT_S = 10  # for the whole of a request to arrive
STALL_TIMEOUT_S = 30  # for a client to take any more of an answer
_MOST_CONNECTIONS = 4000
_OTHER_FILES = 256  # both pools of the database, the broker, posts, workers' pipes and exports
_LAST_REQUESTS_S = 3
_ACCEPT_RETRY_S = 0.1

_FULL = json.dumps({"detail": "the gateway has no connection to spare"})
_REFUSAL = (
    "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\nRetry-After: 5\r\n"
    f"Connection: close\r\nContent-Length: {len(_FULL)}\r\n\r\n{_FULL}"
).encode()


def connection_limit() -> int:
    """Return how many connections the process's limit on open files leaves room for."""
    if sys.platform == "win32":
        return 400  # select() takes 512 sockets there
    import resource

    files, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if files == resource.RLIM_INFINITY:
        return _MOST_CONNECTIONS
    return min(_MOST_CONNECTIONS, max(files // 4, files - _OTHER_FILES))


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    """Load the certificate, if there is one, or raise GatewayError."""
    if settings.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        files = " and ".join(str(path) for path in (settings.tls_cert, settings.tls_key) if path)
        unfit = "a PEM certificate and its unencrypted key are needed"
        cause = unfit if isinstance(error, ssl.SSLError) else error.strerror
        raise GatewayError(f"cannot serve TLS with {files}: {cause}") from error
    return context


class _Connection(H11Protocol):
    """A connection that knows whether it waits for its client, and does not wait long."""

    def __init__(self, server: "Server", stream: socket.socket) -> None:
        super().__init__(server.config, server.server_state, {})
        self.stream = stream
        self._open = server.open
        self._open[self] = None
        self._timer = self.loop.call_later(REQUEST_TIMEOUT_S, self._time_out)

    @property
    def is_idle(self) -> bool:
        """Whether no request has come whole, and no answer is on its way out."""
        if self.cycle is None:
            return True
        unanswered = not self.cycle.response_complete and not self.cycle.more_body
        return not unanswered and not self.transport.get_write_buffer_size()

    def on_response_complete(self) -> None:
        self.forget()
        self._open[self] = None  # at the end, as the one that has been idle least
        self._timer = self.loop.call_later(REQUEST_TIMEOUT_S, self._time_out)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self.forget()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        if self.is_idle:
            self.drop()  # a polite end of TLS would wait for the client's
        else:
            super().shutdown()

    def drop(self) -> None:
        """Close at once, even in a TLS handshake."""
        self.forget()
        if self.transport is not None:
            self.transport.abort()
        else:
            with suppress(OSError):
                self.stream.shutdown(socket.SHUT_RDWR)

    def forget(self) -> None:
        """Give up its place."""
        self._open.pop(self, None)
        self._timer.cancel()

    def _time_out(self) -> None:
        if not self.is_idle:
            self._timer = self.loop.call_later(REQUEST_TIMEOUT_S, self._time_out)
        elif self.cycle is None or not self.transport.is_closing():  # TLS may yet be flushing
            self.drop()


class Server(uvicorn.Server):
    """Serves on one listening socket. When full, it drops the longest idle to make room."""

    def __init__(
        self, app: ASGIApp, listener: socket.socket, tls: ssl.SSLContext | None, metrics: Metrics
    ) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=_LAST_REQUESTS_S,
        )
        super().__init__(config)
        self.open: dict[_Connection, None] = {}
        self._listener, self._tls, self._metrics = listener, tls, metrics
        self._limit = connection_limit()
        self._greetings: set[asyncio.Task[Any]] = set()
        metrics.connections.set_function(self.open.__len__)

    def serve_until_told(self) -> None:
        """Run in this thread until `should_exit` is set."""
        self.run(sockets=[])

    async def main_loop(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            accepting = tasks.create_task(self._accept())
            await super().main_loop()
            accepting.cancel()

    async def _accept(self) -> None:
        loop = asyncio.get_running_loop()
        self._listener.setblocking(False)
        while True:
            try:
                stream, _ = await loop.sock_accept(self._listener)
            except OSError as error:
                log.warning("cannot accept a connection", extra={"cause": error.strerror})
                await asyncio.sleep(_ACCEPT_RETRY_S)
                continue
            if len(self.open) < self._limit or self._make_room():
                greeting = loop.create_task(self._greet(_Connection(self, stream)))
                self._greetings.add(greeting)
                greeting.add_done_callback(self._greetings.discard)
            else:
                self._refuse(stream)
            await asyncio.sleep(0)  # lets what was dropped close, and the others be served

    async def _greet(self, connection: _Connection) -> None:
        stream, loop = connection.stream, asyncio.get_running_loop()
        try:
            if hasattr(socket, "TCP_USER_TIMEOUT"):
                stall_ms = 1000 * STALL_TIMEOUT_S
                stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, stall_ms)
            await loop.connect_accepted_socket(lambda: connection, stream, ssl=self._tls)
        except OSError:  # it has left, or does not speak TLS
            connection.forget()
            stream.close()

    def _make_room(self) -> bool:
        self._metrics.refused.labels("connections").inc()
        log.warning("too many connections", extra={"limit": self._limit})
        if idle := next((connection for connection in self.open if connection.is_idle), None):
            idle.drop()
        return idle is not None

    def _refuse(self, stream: socket.socket) -> None:
        with stream, suppress(OSError):
            if self._tls is None:
                stream.send(_REFUSAL)
                stream.recv(65_536)  # closing on an unread request would reset the connection
