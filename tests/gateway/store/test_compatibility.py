"""Every later version must open version_1.sqlite, so never make that file again.

Version 0.1.0 wrote it from synthetic signal. Device `done` has a finished recording, with five
readings left to post. Device `cut` has 30 frames, of which analysis had seen 16.
"""

import shutil
from pathlib import Path

from tests.support.gateway import gateway_in_threads
from tests.support.receiver import Receiver
from tests.support.signals import STARTED, times_of
from tests.support.waiting import wait_for

DONE = "/v1/recordings/done-5f1c09a2e4b7d386"


def test_a_version_1_database_is_served_as_it_was_and_its_work_is_finished(tmp_path):
    shutil.copy(Path(__file__).with_name("version_1.sqlite"), tmp_path / "gateway.db")
    with (
        Receiver() as receiver,
        gateway_in_threads(tmp_path, post_to=receiver.start().url) as gateway,
    ):
        recording = gateway.get(DONE)
        assert (recording["started"], recording["frames"]) == (STARTED, 20)
        assert gateway.get(f"{DONE}/beats", start=15, end=16) == {
            "fetal_beats_s": [15.292, 15.724],
            "maternal_beats_s": [15.588],
        }
        trace = gateway.get(f"{DONE}/trace", start=15, end=16)
        assert trace["fhr_bpm"] == [139.3, 139.3, 139.0, 139.1]
        assert trace["mhr_bpm"] == [82.6, 82.6, 82.6, 83.5]
        assert gateway.get("/v1/devices")["items"][1]["status"] == {"online": False}

        assert len([beat for beat in gateway.beats("cut")["fetal_beats_s"] if beat > 20]) > 20
        wait_for(lambda: gateway.metric("outbox_depth") == 0)
    assert [reading["time"] for reading in receiver.accepted("done")] == times_of(range(15, 20))
    assert [reading["time"] for reading in receiver.accepted("cut")] == times_of(range(30))
