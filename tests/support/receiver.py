"""An HTTP server for --post-to, which answers as a test tells it to."""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.waiting import free_port


@dataclass
class Post:
    headers: object
    body: bytes
    at: float
    status: int | None = None

    @property
    def reading(self):
        return json.loads(self.body)


class Receiver:
    """Down until `start`. `answer` takes a Post, may be slow, and gives a status and headers."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/readings"
        self.answer = lambda post: (204, {})
        self.posts = []
        self._server = None

    def accepted(self, device):
        posts = [post for post in self.posts if post.status and post.status < 300]
        return [post.reading for post in posts if post.reading["device"] == device]

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                if not body:  # its sender was killed after the headers
                    return
                post = Post(self.headers, body, time.monotonic())
                receiver.posts.append(post)
                post.status, headers = receiver.answer(post)
                with suppress(OSError):
                    self.send_response(post.status)
                    for name, value in {"Content-Length": "0", **headers}.items():
                        self.send_header(name, value)
                    self.end_headers()

            def handle(self):
                with suppress(ConnectionError):  # its client may be killed
                    super().handle()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
