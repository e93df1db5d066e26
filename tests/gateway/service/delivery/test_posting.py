import hmac
import threading
import time
from email.utils import formatdate

import pytest

from fetalbeat.service.delivery import posting as receiver_module
from tests.support.gateway import gateway_in_threads
from tests.support.receiver import Receiver
from tests.support.signals import frames_of, times_of
from tests.support.waiting import wait_for


@pytest.fixture
def receiver():
    with Receiver() as made:
        yield made.start()


@pytest.fixture
def gateway(tmp_path, receiver):
    with gateway_in_threads(tmp_path, post_to=receiver.url, post_secret="shared") as running:
        yield running


def accepted_times(receiver, device, count):
    wait_for(lambda: len(receiver.accepted(device)) >= count)
    return [reading["time"] for reading in receiver.accepted(device)]


def test_each_reading_is_posted_once_with_a_key_and_a_signature(gateway, receiver):
    gateway.publish("belt", frames_of(30))
    assert accepted_times(receiver, "belt", 30) == times_of(range(30))
    assert receiver.posts[-1].reading.keys() == gateway.get("/v1/devices/belt/fhr").keys()
    assert receiver.posts[-1].reading["fhr_bpm"] == pytest.approx(140, abs=10)
    assert len({post.headers["Idempotency-Key"] for post in receiver.posts}) == 30
    for post in receiver.posts:
        sent = post.headers["Fetalbeat-Timestamp"]
        digest = hmac.new(b"shared", f"{sent}.".encode() + post.body, "sha256").hexdigest()
        assert post.headers["Fetalbeat-Signature"] == f"sha256={digest}"
        assert abs(int(sent) - time.time()) < 300
    wait_for(lambda: gateway.metric("outbox_depth") == 0)


@pytest.mark.parametrize("status", [400, 308])
def test_a_permanent_refusal_does_not_block_what_follows(gateway, receiver, status):
    [third] = times_of([2])
    receiver.answer = lambda post: (status if post.reading["time"] == third else 200, {})
    gateway.publish("belt", frames_of(10))
    assert accepted_times(receiver, "belt", 9) == times_of(n for n in range(10) if n != 2)
    assert gateway.metric("posts_total", outcome="refused") == 1


def test_failures_for_one_device_back_off_and_hold_no_other_up(gateway, receiver):
    receiver.answer = lambda post: (500 if post.reading["device"] == "cursed" else 200, {})
    gateway.publish("cursed", frames_of(10))
    gateway.publish("belt", frames_of(10))
    assert accepted_times(receiver, "belt", 10) == times_of(range(10))
    wait_for(lambda: sum(post.status == 500 for post in receiver.posts) > 3)
    tries = [post for post in receiver.posts if post.status == 500]
    assert len({post.headers["Idempotency-Key"] for post in tries}) == 1
    assert tries[3].at - tries[2].at >= 1


def test_retry_after_may_be_a_date(gateway, receiver):
    def answer(_):
        busy = 503, {"Retry-After": formatdate(time.time() + 3, usegmt=True)}
        return busy if len(receiver.posts) == 1 else (200, {})

    receiver.answer = answer
    gateway.publish("belt", frames_of(5))
    assert accepted_times(receiver, "belt", 5) == times_of(range(5))
    assert receiver.posts[1].at - receiver.posts[0].at >= 1.9


def test_a_receiver_that_hangs_is_timed_out_and_delays_no_analysis(gateway, receiver, monkeypatch):
    monkeypatch.setattr(receiver_module, "TIMEOUT_S", 0.5)
    release = threading.Event()
    receiver.answer = lambda _: release.wait() and (500, {})
    gateway.publish("belt", frames_of(30))
    gateway.finished("belt")
    wait_for(lambda: len(receiver.posts) > 1)
    assert gateway.metric("outbox_depth") == 30
    monkeypatch.undo()
    receiver.answer = lambda _: (200, {})
    release.set()
    wait_for(lambda: gateway.metric("outbox_depth") == 0)
    assert list(dict.fromkeys(accepted_times(receiver, "belt", 30))) == times_of(range(30))


def test_the_outbox_outlasts_the_gateway(tmp_path):
    with Receiver() as receiver:
        with gateway_in_threads(tmp_path, post_to=receiver.url) as gateway:
            gateway.publish("belt", frames_of(10))
            gateway.finished("belt")
        receiver.start()
        with gateway_in_threads(tmp_path, post_to=receiver.url):
            assert accepted_times(receiver, "belt", 10) == times_of(range(10))
    assert "Fetalbeat-Signature" not in receiver.posts[0].headers
