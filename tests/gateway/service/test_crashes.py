import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from tests.support.forked import ForkedGateway
from tests.support.receiver import Receiver
from tests.support.signals import expected_beats, frames_of, times_of
from tests.support.waiting import wait_for

KILLS = 20
FRAMES_A_LIFE = 15


def test_twenty_kills_during_a_replay_lose_nothing_and_double_nothing(start_gateway, mosquitto):
    frames, chance = frames_of((KILLS + 1) * FRAMES_A_LIFE), random.Random(0)
    allowed = threading.Semaphore(0)

    def replay():
        """A few frames for each life of the gateway, so that every kill meets some on their way."""
        for frame in frames:
            allowed.acquire()
            yield frame

    with Receiver() as receiver, ThreadPoolExecutor(1) as pool:
        flags = ["--post-to", receiver.start().url]
        gateway = start_gateway(*flags, broker=mosquitto.url, kind=ForkedGateway)
        sending = pool.submit(gateway.publish, "belt", replay(), period_s=0.04)
        try:
            for _ in range(KILLS):
                allowed.release(FRAMES_A_LIFE)
                time.sleep(chance.uniform(0, 0.7))
                gateway.kill()
                gateway.start()
        finally:
            allowed.release(len(frames))
        sending.result()

        assert gateway.beats("belt") == expected_beats(frames)
        recording = gateway.recording("belt")
        assert (recording["frames"], recording["missing_frames"]) == (len(frames), 0)
        wait_for(lambda: gateway.metric("outbox_depth") == 0)

    first_seen = {}
    for post in receiver.posts:
        assert first_seen.setdefault(post.headers["Idempotency-Key"], post.reading) == post.reading
    assert [reading["time"] for reading in first_seen.values()] == times_of(range(len(frames)))
