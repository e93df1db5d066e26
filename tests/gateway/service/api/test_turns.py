"""Heavy requests queue. Their work is held at a gate here, so that no test depends on its speed."""

import threading
from contextlib import ExitStack
from contextvars import ContextVar

import pytest

from fetalbeat.service.api import turns
from fetalbeat.store import Database
from fetalbeat.store.database import Abandoned
from tests.support.gateway import gateway_in_threads
from tests.support.signals import frames_of
from tests.support.sockets import ask, status_of
from tests.support.waiting import wait_for

RECORDING = "/v1/recordings/belt-5f1c09a2e4b7d386"


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with gateway_in_threads(tmp_path_factory.mktemp("turns")) as running:
        running.publish("belt", frames_of(60))
        running.finished("belt")
        yield running


@pytest.fixture
def gate(monkeypatch):
    """Holds the first read of each request for a whole recording, and notes how each read ends."""

    class Gate:
        def __init__(self):
            self.open = threading.Event()
            self.held, self.reads = [], []

    gate, reading = Gate(), Database.reading
    take = turns.Turns.take

    def noting(self, request, span_s):
        heavy.set(span_s >= 60)
        return take(self, request, span_s)

    def gated(database):
        if heavy.get():
            gate.held.append(1)
            gate.open.wait(60)
            try:
                with reading(database):
                    gate.reads.append("made")
            except Abandoned:
                gate.reads.append("abandoned")
        return reading(database)

    heavy = ContextVar("heavy", default=False)
    monkeypatch.setattr(turns, "_SHORT_SPAN_S", 30)
    monkeypatch.setattr(turns.Turns, "take", noting)
    monkeypatch.setattr(Database, "reading", gated)
    yield gate
    gate.open.set()


def queue_up(gateway, clients, route, count):
    made = [clients.enter_context(ask(gateway.url, f"{RECORDING}/{route}")) for _ in range(count)]
    wait_for(lambda: gateway.metric("http_requests_queued") == count)
    return made


@pytest.mark.parametrize("route", ["summary", "ecg", "export?format=edf"])
def test_a_crowd_of_long_requests_holds_up_neither_fhr_nor_the_page(gateway, gate, route):
    with ExitStack() as clients:
        crowd = queue_up(gateway, clients, route, 45)
        wait_for(lambda: gate.held)
        for path in ("/", "/readyz", "/v1/devices", "/v1/devices/belt/fhr"):
            assert gateway.http.get(path).status_code == 200
        for short in ("trace", "summary", "ecg"):
            assert gateway.get(f"{RECORDING}/{short}", start=40, end=50)["start_s"] == 40
        assert len(gate.held) == 1
        gate.open.set()
        assert [status_of(client) for client in crowd] == [200] * 45


@pytest.mark.parametrize("route", ["summary", "export?format=edf"])
def test_abandoned_requests_stop_at_their_next_read_or_never_begin(gateway, gate, route, caplog):
    with ExitStack() as clients:
        queue_up(gateway, clients, route, 10)
        wait_for(lambda: gate.held)
    wait_for(lambda: gateway.metric("http_requests_queued") <= turns.EXPORTS_AT_ONCE)
    gate.open.set()
    wait_for(lambda: gateway.metric("http_requests_queued") == 0)
    assert set(gate.reads) == {"abandoned"}
    assert len(gate.reads) <= turns.EXPORTS_AT_ONCE
    assert gateway.http.get(f"{RECORDING}/{route}").status_code == 200
    assert "ERROR" not in caplog.text


def test_a_full_queue_refuses_the_next_at_once(gateway, gate, monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_QUEUE", 3)
    with ExitStack() as clients:
        queue_up(gateway, clients, "summary", 3)
        refusal = gateway.http.get(f"{RECORDING}/summary")
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "5")
    assert "3 requests" in refusal.json()["detail"]
