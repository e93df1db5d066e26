"""A recording in by `fetalbeat replay`, and its beats out over REST."""

import pytest

from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import score_beats
from tests.support.gateway import run_fetalbeat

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
