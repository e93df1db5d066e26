"""A recording in by `fetalbeat replay`, and its beats out over REST."""

import json

import pytest

from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import score_beats
from tests.support.gateway import gateway_in_threads, run_fetalbeat
from tests.support.receiver import Receiver
from tests.support.signals import pair_boot
from tests.support.waiting import wait_for

LEADS = {"adfecgdb/r01.edf": "Abdomen_1", "challenge-2013/a04": "1", "challenge-2013/a44": "1"}


def replay(gateway, recording, device, *flags):
    done = run_fetalbeat(
        "replay", recording, "--device", device, "--broker", gateway.broker_url, *flags
    )
    assert done.returncode == 0, done.stderr
    return gateway.beats(device)


@pytest.mark.parametrize("broker", ["mosquitto", "embedded"])
def test_real_recordings_give_their_reference_beats(data, start_gateway, request, broker):
    url = request.getfixturevalue("mosquitto").url if broker == "mosquitto" else None
    gateway = start_gateway(broker=url)
    for number, (name, lead) in enumerate(LEADS.items()):
        beats = replay(gateway, data / name, f"belt-{number}", "--lead", lead, "--speed", "max")
        found = [beat for beat in beats["fetal_beats_s"] if beat > 15]
        reference = read_reference(str(data / name))
        assert score_beats(found, reference[reference > 15]).f1 >= 97, name


def test_full_speed_gives_the_same_beats_as_real_time(gateway):
    fast = replay(gateway, "synthetic:0.4", "fast", "--speed", "max")
    assert len(fast["fetal_beats_s"]) > 20
    assert replay(gateway, "synthetic:0.4", "real-time") == fast


def test_each_leads_state_is_served_streamed_and_posted(tmp_path):
    with (
        Receiver() as receiver,
        gateway_in_threads(tmp_path, post_to=receiver.start().url) as gateway,
    ):
        gateway.publish("pair", pair_boot(0, 30, second_off_from=20))
        wait_for(lambda: len(receiver.accepted("pair")) >= 24)
        latest = gateway.get("/v1/devices/pair/fhr")
        with gateway.http.stream("GET", "/v1/devices/pair/stream") as response:
            streamed = next(line for line in response.iter_lines() if line.startswith("data:"))
    assert (latest["status"], latest["leads"]) == ("ok", ["ok", "off"])
    assert json.loads(streamed.removeprefix("data:"))["leads"] == ["ok", "off"]
    posted = [reading["leads"] for reading in receiver.accepted("pair")[19:21]]
    assert posted == [["ok", "ok"], ["ok", "off"]]
