"""Passwords, the shipped ACL and TLS, against real brokers."""

import shutil
from pathlib import Path

import pytest

from fetalbeat.service import GatewayError, credentials
from tests.support.gateway import gateway_in_threads
from tests.support.publishing import connected, publish
from tests.support.servers import Mosquitto
from tests.support.signals import frames_of
from tests.support.sockets import self_signed
from tests.support.waiting import wait_for

ACL = Path(__file__).parents[4] / "gateway" / "mosquitto.acl"
TOKEN = "0123456789abcdef"


def as_user(url, user, password=None):
    return url.replace("://", f"://{user}:{password}@" if password else f"://{user}@")


@pytest.fixture
def passwords(tmp_path):
    return {name: credentials.add_device(tmp_path / "secrets", name) for name in ("belt", "other")}


@pytest.fixture
def guarded(tmp_path, passwords):
    shutil.copy(ACL, tmp_path)
    config = "password_file secrets/mosquitto-passwords\nacl_file mosquitto.acl\n"
    with Mosquitto(tmp_path, config) as broker:
        url = as_user(broker.url, credentials.GATEWAY_USER)
        options = {"broker": url, "secrets": tmp_path / "secrets", "token": TOKEN}
        with gateway_in_threads(tmp_path, **options) as gateway:
            yield gateway


def test_a_device_can_neither_publish_as_another_nor_listen_to_it(guarded, passwords):
    belt, other = (as_user(guarded.broker_url, *login) for login in passwords.items())
    publish(belt, "fetalbeat/other/frames", frames_of(10, recording="b" * 16))
    publish(belt, "fetalbeat/other/status", [b'{"online": false}'])
    with connected(belt) as listener:
        heard, subscribed = [], []
        listener.on_message = lambda *message: heard.append(message)
        listener.on_subscribe = lambda *_: subscribed.append(True)
        listener.subscribe("#", 1)
        wait_for(lambda: subscribed)
        publish(other, "fetalbeat/other/frames", frames_of(5, recording="c" * 16))
        guarded.finished("other")
    [device] = guarded.get("/v1/devices")["items"]
    assert (device["recording"], device["status"]) == ("other-" + "c" * 16, None)
    assert guarded.metric("frames_stored_total") == 5
    assert heard == []


def refuses_strangers(gateway):
    for login in ("", "belt:wrong@", "nobody:wrong@", "_gateway:wrong@"):
        url = gateway.broker_url.replace("://", f"://{login}")
        with pytest.raises(PermissionError), connected(url):
            pass
    return True


def test_mosquitto_turns_strangers_away(guarded):
    assert refuses_strangers(guarded)


def test_the_embedded_broker_takes_the_same_passwords(tmp_path, passwords):
    with gateway_in_threads(tmp_path, secrets=tmp_path / "secrets", token=TOKEN) as gateway:
        assert refuses_strangers(gateway)
        belt = as_user(gateway.broker_url, "belt", passwords["belt"])
        publish(belt, "fetalbeat/belt/frames", frames_of(5))
        assert gateway.finished("belt")["frames"] == 5


def test_a_wrong_password_stops_the_gateway_with_the_cause(tmp_path, passwords):
    with Mosquitto(tmp_path, "password_file secrets/mosquitto-passwords\n") as broker:
        url = as_user(broker.url, "_gateway", "hunter2")
        with (
            pytest.raises(GatewayError, match="not authorized") as refusal,
            gateway_in_threads(tmp_path, broker=url),
        ):
            pass
    assert "hunter2" not in str(refusal.value)


def tls_broker(folder, names):
    self_signed(folder, names)
    return Mosquitto(folder, "certfile cert.pem\nkeyfile key.pem\nallow_anonymous true\n")


def test_frames_come_over_tls(tmp_path):
    with tls_broker(tmp_path, "IP:127.0.0.1") as broker:
        url, ca = broker.url.replace("mqtt", "mqtts"), tmp_path / "cert.pem"
        with gateway_in_threads(tmp_path, broker=url, broker_ca=ca) as gateway:
            publish(url, "fetalbeat/belt/frames", frames_of(60), ca=ca)
            assert gateway.finished("belt")["frames"] == 60


@pytest.mark.parametrize(
    ("names", "trusted", "cause"),
    [("IP:127.0.0.1", False, "self.signed"), ("DNS:broker.invalid", True, "mismatch")],
)
def test_a_certificate_that_does_not_verify_is_refused(tmp_path, names, trusted, cause):
    with tls_broker(tmp_path, names) as broker:
        url, ca = broker.url.replace("mqtt", "mqtts"), tmp_path / "cert.pem" if trusted else None
        with (
            pytest.raises(GatewayError, match=cause),
            gateway_in_threads(tmp_path, broker=url, broker_ca=ca),
        ):
            pass
