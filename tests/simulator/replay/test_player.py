import math
import socket
import subprocess
import time

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from fetalbeat_sim.replay import Broker, BrokerError, VirtualDevice, connection, play
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import peek_frame
from tests.support.servers import Mosquitto, find_program
from tests.support.waiting import wait_for


def belt(seconds):
    lead = pregnancy(seconds)
    return [VirtualDevice(id="belt", reads=[lead.read], length=lead.length)]


def listen(mosquitto, topic, until):
    """Join a persistent session on the topic, until its payloads satisfy `until`."""
    client = Client(CallbackAPIVersion.VERSION2, "listener", clean_session=False)
    payloads, granted = [], []
    client.on_message = lambda _, __, message: payloads.append(message.payload)
    client.on_subscribe = lambda *_: granted.append(True)
    client.connect("127.0.0.1", mosquitto.port)
    client.subscribe(topic, qos=1)
    client.loop_start()
    try:
        wait_for(lambda: granted and until(payloads))
    finally:
        client.disconnect()
        client.loop_stop()
    return payloads


def test_frames_keep_to_the_speed_and_the_device_signs_off(mosquitto):
    began = time.monotonic()
    assert play(belt(10), Broker.parse(mosquitto.url), speed=20) == 10
    assert time.monotonic() - began >= 0.5
    assert listen(mosquitto, "fetalbeat/belt/status", until=len) == [b'{"online": false}']


def test_a_replay_outlasts_a_broker_restart_and_loses_nothing(mosquitto):
    listen(mosquitto, "fetalbeat/belt/frames", until=lambda _: True)
    steps = [mosquitto.stop, mosquitto.start]

    def restart(sent_s):
        if steps and sent_s >= 30 - 10 * len(steps):
            steps.pop(0)()

    play(belt(100), Broker.parse(mosquitto.url), speed=25, on_progress=restart)
    frames = listen(mosquitto, "fetalbeat/belt/frames", until=lambda got: len(set(got)) >= 100)
    assert steps == []
    assert {peek_frame(frame).sequence for frame in frames} == set(range(100))


def test_a_broker_that_stays_away_is_an_error(mosquitto, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 1)
    with pytest.raises(BrokerError, match="Nothing was acknowledged for 1 s"):
        play(
            belt(600),
            Broker.parse(mosquitto.url),
            speed=50,
            on_progress=lambda sent_s: sent_s and mosquitto.stop(),
        )


def test_a_server_that_never_answers_is_an_error(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_ANSWER_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        broker = Broker.parse(f"mqtt://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(BrokerError, match="belt was not let in"):
            play(belt(2), broker)


def test_tls_is_verified_and_a_wrong_password_is_named(tmp_path):
    certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    certificate += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out ca.pem"
    for program, arguments in [
        ("openssl", certificate),
        ("mosquitto_passwd", "-b -c passwords belt p@ss"),
    ]:
        command = [find_program(program), *arguments.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    server = Mosquitto(tmp_path, "certfile ca.pem\nkeyfile key.pem\npassword_file passwords\n")

    def replay(password, ca_file):
        broker = Broker.parse(f"mqtts://belt:{password}@127.0.0.1:{server.port}", ca_file)
        return play(belt(50), broker, speed=math.inf)

    try:
        server.start()
        assert replay("p%40ss", tmp_path / "ca.pem") == 50
        with pytest.raises(BrokerError, match="belt was refused"):
            replay("wrong", tmp_path / "ca.pem")
        with pytest.raises(BrokerError, match=r"not trusted.*--broker-ca"):
            replay("p%40ss", None)
    finally:
        server.stop()
