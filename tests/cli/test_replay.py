import socket

import numpy as np
import pytest

from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import refusal, run
from tests.support.waiting import wait_for


def test_faulty_devices_reach_a_gateway_with_their_beats_on_time(gateway):
    def replay(device, *flags):
        common = ("--device", device, "--broker", gateway.broker_url, "--speed", "max")
        result = run("replay", "synthetic:1", *common, *flags)
        assert result.exit_code == 0, result.stderr
        assert "100%" in result.stderr
        return result.stdout

    assert "as clean: the broker acknowledged 60 frames" in replay("clean")
    replay("muddled", "--devices", 2, "--duplicate", 20, "--reorder", 20, "--outage", "10:20")
    replay("lossy", "--loss", 5)
    replay("fast", "--clock-error", 2)
    replay("rebooted", "--reboot", 20)

    clean = gateway.beats("clean")
    true_s = pregnancy(60).fetal_beats_s
    for device in ("clean", "fast"):
        assert score_beats(gateway.beats(device)["fetal_beats_s"], true_s[true_s > 15]).f1 > 97
    for device in ("muddled-1", "muddled-2"):
        assert gateway.finished(device)["frames"] == 60
        wait_for(lambda device=device: gateway.beats(device) == clean)
    assert gateway.finished("lossy")["missing_frames"] > 0
    assert (
        np.abs(np.subtract.outer(gateway.beats("lossy")["fetal_beats_s"], true_s)).min(1).max()
        < 0.05
    )
    gateway.finished("rebooted")
    recordings = gateway.get("/v1/devices/rebooted/recordings")["items"]
    assert [recording["frames"] for recording in recordings] == [37, 20]


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "Cannot reach the broker at 127.0.0.1"),
        (["--device", "a/b"], "device id 'a/b'"),
        (["--broker", "http://belt:hunter2@127.0.0.1"], "must be mqtt://"),
        (["--speed", "0"], "--speed must be"),
        (["--lead", "each"], "A device has one lead"),
        (["--outage", "soon"], "START:SECONDS"),
        (["--outage", "70:5"], "must start within the recording's 60 s"),
        (["--reboot", "59"], "must lie within the recording's 60 s"),
    ],
)
def test_what_cannot_be_done_gets_one_line_without_the_password(closed_port, flags, cause):
    broker = f"mqtt://belt:hunter2@127.0.0.1:{closed_port}"
    line = refusal("replay", "synthetic:1", "--device", "belt", "--broker", broker, *flags)
    assert cause in line
    assert "hunter2" not in line
