"""From the ADS1292's registers, through the firmware and Mosquitto, to the gateway's answers."""

import numpy as np

from fetalbeat.files.readers import read_recording, read_reference
from fetalbeat_lab.scoring.beats import score_beats
from tests.device.board import BOARD_STALLS, DEVICE
from tests.support.waiting import wait_for


def test_r01_gives_the_fetal_beats_in_a_flat_100_kb_heap(board, mosquitto, start_gateway, data):
    name = str(data / "adfecgdb" / "r01.edf")
    recording = read_recording(name)
    lead = recording.lead(recording.labels.index("Abdomen_1"))
    gateway = start_gateway(broker=mosquitto.url)
    # A board's recording has no end, so the last beats are final only after some more signal.
    chip = board.ads1292(np.r_[lead, lead[:10_000]], offset_mv=200)
    run = board.run(mosquitto.port, chip=chip, **BOARD_STALLS, wrap_s=150, heap_kb=100, seconds=310)

    def beats():
        found = gateway.recording(DEVICE)
        beats = found and gateway.get(f"/v1/recordings/{found['id']}/beats")["fetal_beats_s"]
        return beats and beats[-1] > 299 and [time for time in beats if time < 300]

    f1 = score_beats(wait_for(beats), read_reference(name)).f1
    print(f"F1 {f1:.2f}, with {max(run.report['heap'])} bytes of the heap in use")
    assert f1 >= 98
    assert run.report["reconnects"] == 0
    assert gateway.recording(DEVICE)["missing_frames"] == 0
    assert max(run.report["heap"]) - min(run.report["heap"]) < 1000


def test_a_longer_outage_than_the_outbox_holds_is_counted_and_shown_as_a_gap(
    board, mosquitto, start_gateway
):
    gateway = start_gateway(broker=mosquitto.url)

    def stop():
        wait_for(lambda: (found := gateway.recording(DEVICE)) and found["frames"] >= 29)
        mosquitto.stop()

    run = board.run(mosquitto.port, at={30: stop, 180: mosquitto.start}, seconds=225)
    dropped = run.report["dropped_frames"]
    assert 20 <= dropped <= 41  # 150 s, and a pause of up to 10, less the 120 to 130 that it holds

    def trace():
        found = gateway.recording(DEVICE)
        rates = gateway.get(f"/v1/recordings/{found['id']}/trace")["fhr_bpm"]
        return any(rates[4 * 215 :]) and rates

    rates = np.array(wait_for(trace), float)
    # A frame that arrived as the broker went down, and was not acknowledged, counts as dropped.
    assert dropped - gateway.recording(DEVICE)["missing_frames"] in (0, 1)
    assert np.isnan(rates[4 * 31 : 4 * (28 + dropped)]).all()
    assert np.nanmax(abs(rates - 140)) < 2
    assert not np.isnan(rates[4 * 100 : 4 * 210]).any()
