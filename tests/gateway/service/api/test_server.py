"""Connections are limited and timed out, and never keep frames from being stored."""

import resource
import ssl
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack

import httpx
import pytest

from fetalbeat.service import Gateway, GatewayError, Settings
from fetalbeat.service.api import server
from tests.support.gateway import FETALBEAT, GatewayProcess, gateway_in_threads
from tests.support.publishing import connected
from tests.support.signals import frames_of
from tests.support.sockets import ask, connect, is_closed, read_until, self_signed, status_of
from tests.support.waiting import wait_for

STREAM = "/v1/devices/belt/stream"


class WithFewFiles(GatewayProcess):
    def _launch(self, arguments, environment, log):
        command = ["sh", "-c", 'ulimit -n 1024 && exec "$@"', "sh", *FETALBEAT, *arguments]
        with log.open("ab") as file:
            return subprocess.Popen(command, cwd=self.folder, env=environment, stderr=file)


def test_more_clients_than_file_descriptors_stop_neither_ingest_nor_fhr(start_gateway):
    files, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(files, min(most, 4096)), most))
    gateway, frames = start_gateway(kind=WithFewFiles), frames_of(20)
    gateway.publish("belt", frames[:1])
    wait_for(lambda: gateway.recording("belt"))
    with connected(gateway.broker_url) as device, ExitStack() as clients:  # paho needs a low number
        streams = [clients.enter_context(ask(gateway.url, STREAM)) for _ in range(640)]
        assert Counter(map(status_of, streams)) == {200: 640}
        for _ in range(390):
            assert status_of(clients.enter_context(ask(gateway.url, STREAM))) == 503
        for _ in range(1030):
            clients.enter_context(connect(gateway.url))
        gateway.http.close()  # its connection has made room for another
        gateway.http = httpx.Client(base_url=gateway.url, timeout=60, trust_env=False)
        for frame in frames[1:]:
            device.publish("fetalbeat/belt/frames", frame, qos=1)
        assert gateway.finished("belt")["frames"] == 20
        assert gateway.get("/v1/devices/belt/fhr")["device"] == "belt"
        assert gateway.metric("http_connections") <= 768
        assert gateway.metric("http_refused_total", reason="streams") == 390
        for stream in streams:
            read_until(stream, b"09:30:19.000Z")
    wait_for(lambda: gateway.metric("http_connections") == 1)
    with ask(gateway.url, STREAM) as again:
        assert status_of(again) == 200
    assert gateway.stop() == 0
    assert '"error"' not in gateway.log


def test_with_every_connection_at_work_the_next_is_refused_at_once(tmp_path, monkeypatch):
    with gateway_in_threads(tmp_path) as gateway:
        gateway.publish("belt", frames_of(5))
        gateway.finished("belt")
    monkeypatch.setattr(server, "connection_limit", lambda: 3)
    with gateway_in_threads(tmp_path) as gateway, ExitStack() as clients:
        for _ in range(3):
            assert status_of(clients.enter_context(ask(gateway.url, STREAM))) == 200
        assert status_of(clients.enter_context(connect(gateway.url))) == 503


def test_a_request_that_never_comes_whole_is_timed_out_but_a_stream_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "REQUEST_TIMEOUT_S", 1)
    beginnings = [
        b"",
        b"GET /healthz HTTP/1.1\r\nHost: loc",
        b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\nGET /hea",
        b"POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\ntoken=",
    ]
    with gateway_in_threads(tmp_path, token="t") as gateway, ExitStack() as clients:
        gateway.publish("belt", frames_of(20)[:1])
        wait_for(lambda: gateway.recording("belt"))
        stream = ask(gateway.url, STREAM, "Authorization: Bearer t\r\n")
        clients.enter_context(stream)
        slow = [clients.enter_context(connect(gateway.url)) for _ in beginnings]
        for client, beginning in zip(slow, beginnings, strict=True):
            client.sendall(beginning)
        assert all(map(is_closed, slow))
        gateway.publish("belt", frames_of(20)[1:])
        read_until(stream, b"09:30:19.000Z")


@pytest.mark.skipif(sys.platform != "linux", reason="the time-out is Linux's")
def test_a_client_that_stops_reading_is_cut_off(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "STALL_TIMEOUT_S", 1)
    with gateway_in_threads(tmp_path) as gateway:
        gateway.publish("belt", frames_of(20)[:1])
        wait_for(lambda: gateway.recording("belt"))
        with ask(gateway.url, STREAM, receive_buffer=1) as stalled:
            assert status_of(stalled) == 200
            gateway.publish("belt", frames_of(20)[1:])
            wait_for(lambda: gateway.metric("http_connections") == 1, 25)


def test_https_is_served_and_no_mute_client_holds_it(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(server, "REQUEST_TIMEOUT_S", 2)
    cert, key = self_signed(tmp_path)
    place = {"database": f"sqlite:///{tmp_path}/a.db", "http_port": 0, "role": "api", "token": "t"}
    with Gateway(Settings(**place, tls_cert=cert, tls_key=key)) as gateway:
        trust = ssl.create_default_context(cafile=cert)
        with httpx.Client(base_url=gateway.http_url, verify=trust, trust_env=False) as client:
            assert "Secure" in client.post("/login", data={"token": "t"}).headers["Set-Cookie"]
            assert client.get("/v1/devices").json()["items"] == []
        with connect(gateway.http_url) as mute, ask(gateway.http_url, "/healthz") as plain:
            assert is_closed(mute)
            assert is_closed(plain)
        lingering = trust.wrap_socket(connect(gateway.http_url), server_hostname="127.0.0.1")
        lingering.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        read_until(lingering, b'"ok"')
        gateway.check()
    lingering.close()
    assert "ERROR" not in caplog.text
    for files, cause in [
        ({"tls_cert": cert}, "its unencrypted key"),
        ({"tls_cert": tmp_path / "none.pem"}, "none.pem: No such file"),
        ({"tls_key": key}, "needs --tls-cert"),
    ]:
        with pytest.raises(GatewayError, match=cause), Gateway(Settings(**place, **files)):
            pass
