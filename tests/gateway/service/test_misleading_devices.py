"""Reboots, wrong dates, shared ids and wild numbers, through a broker and a running gateway."""

import json
import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fetalbeat_sim.replay import Broker, Faults, VirtualDevice, play
from fetalbeat_sim.synthetic import beats_along, pregnancy
from tests.gateway.trace.traces import level
from tests.support.gateway import GatewayProcess
from tests.support.servers import Mosquitto
from tests.support.signals import altered, boot, expected_beats, frames_of, renumbered
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        running = GatewayProcess(tmp_path_factory.mktemp("gateway"), broker=broker.url)
        try:
            yield running.start()
        finally:
            running.kill()
            running.http.close()


def logged(gateway, device):
    entries = map(json.loads, gateway.log.splitlines())
    return " ".join(json.dumps(entry) for entry in entries if entry.get("device") == device)


def test_seven_minutes_at_72_bpm_raise_one_alert_through_four_reboots(gateway):
    beats_s = beats_along(level(7, 72, band_bpm=4))
    lead_uv = pregnancy(420, fetal_beats_s=beats_s, maternal_bpm=95).samples_uv
    device = VirtualDevice(
        id="slow",
        reads=[lambda start, stop: lead_uv[start:stop]],
        length=lead_uv.size,
        faults=Faults(reboots_s=(100, 200, 300, 400)),
    )
    play([device], Broker.parse(gateway.broker_url), speed=math.inf)
    episode = gateway.finished_episode("slow")
    assert (episode["offsets_s"], episode["duration_s"]) == ([0, 103, 203, 303, 403], 420)
    [alert] = gateway.get(f"/v1/episodes/{episode['id']}/alerts")["items"]
    assert (alert["kind"], alert["end_s"]) == ("low_rate", 420)
    assert alert["start_s"] < 180
    assert gateway.get(f"/v1/episodes/{episode['id']}/summary")["baseline_bpm"] == 70


def test_the_backlog_of_a_device_whose_date_is_an_hour_ahead_is_not_current(gateway):
    frames = boot(0, 20, started_ms=round(1000 * (time.time() + 3600)))
    gateway.publish("ahead", frames[:1])
    assert wait_for(lambda: gateway.episode("ahead"))["wrong_date"]
    time.sleep(17)
    gateway.publish("ahead", frames[1:])
    wait_for(lambda: gateway.recording("ahead")["duration_s"])
    with gateway.http.stream(
        "GET", "/v1/devices/ahead/stream", headers={"Last-Event-ID": "0"}
    ) as s:
        first = json.loads(next(line for line in s.iter_lines() if line.startswith("data"))[5:])
    assert (first["status"], first["wrong_date"]) == ("delayed", True)
    assert "date is not plausible" in logged(gateway, "ahead")


def test_the_first_backlog_of_a_device_with_no_date_is_not_current(gateway):
    gateway.publish("undated", boot(0, 40, started_ms=0))
    recording = wait_for(lambda: (r := gateway.recording("undated")) and r["duration_s"] > 30 and r)
    assert gateway.get("/v1/devices/undated/fhr")["status"] == "delayed"
    assert any(gateway.get(f"/v1/recordings/{recording['id']}/trace")["fhr_bpm"])


def test_two_devices_with_one_id_raise_an_alert_and_give_no_rate(gateway):
    with ThreadPoolExecutor(2) as pool:
        for frames in (boot(0, 40), boot(0.5, 40)):
            pool.submit(gateway.publish, "twins", frames, period_s=0.1)
    wait_for(lambda: gateway.recording("twins")["duration_s"] > 30)
    reading = gateway.get("/v1/devices/twins/fhr")
    assert (reading["fhr_bpm"], reading["alerts"]) == (None, ["shared_id"])
    assert "two devices are using one id" in logged(gateway, "twins")
    assert len(gateway.get("/v1/devices/twins/episodes")["items"]) == 2


def test_numbers_that_no_device_can_have_sent_are_refused_and_disturb_nothing(gateway):
    frames = frames_of(60)
    refused = gateway.metric("frames_rejected_total", reason="sequence")
    numbers = [2**30 - 1, *range(1_000_000, 1_000_006)]
    wild = [altered(frames[30], sequence=n, elapsed_ms=1000 * n) for n in numbers]
    gateway.publish("wild", [wild[0], *frames[:30], *wild, *frames[30:]])
    assert gateway.finished("wild")["duration_s"] == 60
    assert gateway.get("/v1/devices/wild/fhr")["status"] == "ok"  # for ten seconds only
    assert gateway.beats("wild") == expected_beats(frames)
    assert gateway.metric("frames_rejected_total", reason="sequence") == refused + 8
    assert "cannot follow frame 29" in logged(gateway, "wild")


def test_a_leap_that_was_believed_is_taken_back_and_logged(gateway):
    frames = frames_of(60)
    gateway.publish("leaper", [*frames[:30], *renumbered(frames[:6], 50_000), *frames[30:]])
    wait_for(lambda: "frame 50000 is false" in logged(gateway, "leaper"))
    assert gateway.finished("leaper")["duration_s"] == 60
    assert gateway.get("/v1/devices/leaper/fhr")["status"] == "ok"
    assert gateway.beats("leaper") == expected_beats(frames)
