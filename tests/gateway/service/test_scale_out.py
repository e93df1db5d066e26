from concurrent.futures import ThreadPoolExecutor

from tests.support.gateway import gateway_in_threads
from tests.support.receiver import Receiver
from tests.support.signals import expected_beats, frames_of
from tests.support.waiting import wait_for

DEVICES = [f"belt-{n}" for n in range(6)]
ANALYSED = "analysis_latency_seconds_count"


def test_roles_share_the_work_and_outlive_one_of_two_workers(
    start_gateway, mosquitto, postgres, tmp_path
):
    frames = frames_of(120)
    shared = {"broker": mosquitto.url, "database": postgres.url}
    with (
        Receiver() as receiver,
        gateway_in_threads(tmp_path, role="ingest", name="a", **shared) as ingest_a,
        gateway_in_threads(tmp_path, role="ingest", name="b", **shared) as ingest_b,
        gateway_in_threads(tmp_path, role="api", **shared) as api,
        ThreadPoolExecutor(len(DEVICES)) as pool,
    ):

        def replay(part, period_s):
            return [pool.submit(ingest_a.publish, id_, part, period_s=period_s) for id_ in DEVICES]

        flags = ["--role", "analysis", "--post-to", receiver.start().url]
        workers = [start_gateway(*flags, wait=False, **shared) for _ in range(2)]
        wait_for(lambda: all(worker.is_ready() for worker in workers), 240)

        sent = 0
        while not all(worker.metric(ANALYSED) for worker in workers):  # until both have claimed
            assert sent < 60
            sent += 2
            for sending in replay(frames[sent - 2 : sent], 0.25):
                sending.result()
        sendings = replay(frames[sent:], 0.03)
        wait_for(lambda: api.recording(DEVICES[0])["frames"] > sent + 20)
        workers[0].kill()
        for sending in sendings:
            sending.result()

        for device in DEVICES:
            wait_for(lambda device=device: api.recording(device)["frames"] == len(frames))
            assert api.beats(device) == expected_beats(frames)
        stored = [ingest.metric("frames_stored_total") for ingest in (ingest_a, ingest_b)]
        assert min(stored) > 0
        assert sum(stored) == len(DEVICES) * len(frames)
        assert ingest_a.http.get("/v1/devices").status_code == 404
        wait_for(lambda: api.metric("outbox_depth") == 0)

    for device in DEVICES:
        times = list(dict.fromkeys(reading["time"] for reading in receiver.accepted(device)))
        assert times == sorted(times)
        assert len(times) > 0.9 * len(frames)  # a frame overtaken for two seconds is not announced
