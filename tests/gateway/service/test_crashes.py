import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from fetalbeat.pipeline import LOOKAHEAD_FRAMES
from tests.support.forked import ForkedGateway
from tests.support.receiver import Receiver
from tests.support.signals import expected_episode_beats, times_of, wearing
from tests.support.waiting import wait_for

FRAMES_A_LIFE = 15
BOOTS = 3


def test_kills_during_a_replay_with_reboots_lose_nothing_and_double_nothing(
    start_gateway, mosquitto, database
):
    kills = 20 if database.is_sqlite else 8
    frames, chance = wearing((kills + 1) * FRAMES_A_LIFE, BOOTS), random.Random(0)
    allowed = threading.Semaphore(0)

    def replay():
        """A few frames for each life of the gateway, so that every kill meets some on their way."""
        for frame in frames:
            allowed.acquire()
            yield frame

    with Receiver() as receiver, ThreadPoolExecutor(1) as pool:
        flags = ["--post-to", receiver.start().url]
        gateway = start_gateway(
            *flags, broker=mosquitto.url, database=database.url, kind=ForkedGateway
        )
        sending = pool.submit(gateway.publish, "belt", replay(), period_s=0.04)
        try:
            for _ in range(kills):
                allowed.release(FRAMES_A_LIFE)
                time.sleep(chance.uniform(0, 0.7))
                gateway.kill()
                gateway.start()
        finally:
            allowed.release(len(frames))
        sending.result()

        episode = gateway.finished_episode("belt")
        assert gateway.get(f"/v1/episodes/{episode['id']}/beats") == expected_episode_beats(frames)
        each = len(frames) // BOOTS
        recordings = gateway.get("/v1/devices/belt/recordings")["items"]
        assert [(r["frames"], r["missing_frames"]) for r in recordings] == [(each, 0)] * BOOTS
        wait_for(lambda: gateway.metric("outbox_depth") == 0)

    first_seen = {}
    for post in receiver.posts:
        assert first_seen.setdefault(post.headers["Idempotency-Key"], post.reading) == post.reading
    told = [reading["time"] for reading in first_seen.values()]
    boots = [times_of(range(n * (each + 3), n * (each + 3) + each)) for n in range(BOOTS)]
    cut_off = {time for times in boots[:-1] for time in times[-LOOKAHEAD_FRAMES:]}
    assert told == [
        time for times in boots for time in times if time in told or time not in cut_off
    ]
