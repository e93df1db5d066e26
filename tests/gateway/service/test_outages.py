import resource
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest

from tests.support.gateway import gateway_in_threads
from tests.support.servers import Mosquitto
from tests.support.signals import expected_episode_beats, frames_of, wearing
from tests.support.waiting import wait_for


@contextmanager
def replaying(gateway, frames):
    """Enter once a replay is under way, and leave once it is over."""
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(gateway.publish, "belt", frames, period_s=0.02)
        wait_for(lambda: gateway.metric("frames_stored_total") > 10)
        yield
        sending.result()


def is_whole(gateway, frames):
    def is_stored():
        recordings = gateway.get("/v1/devices/belt/recordings")["items"]
        return sum(recording["frames"] for recording in recordings) == len(frames)

    wait_for(is_stored)
    episode = gateway.finished_episode("belt")
    return gateway.get(f"/v1/episodes/{episode['id']}/beats") == expected_episode_beats(frames)


def wait_until_not_ready(gateway, reason):
    wait_for(lambda: reason in gateway.http.get("/readyz").text)
    assert gateway.http.get("/readyz").status_code == 503
    assert gateway.http.get("/healthz").status_code == 200


def test_a_broker_restart_loses_nothing(start_gateway, mosquitto, database):
    gateway, frames = start_gateway(broker=mosquitto.url, database=database.url), wearing(160)
    with replaying(gateway, frames):
        mosquitto.stop()
        wait_until_not_ready(gateway, "broker")
        mosquitto.start()
    assert is_whole(gateway, frames)
    wait_for(gateway.is_ready)


def test_a_database_crash_loses_nothing(start_gateway, mosquitto, postgres):
    gateway, frames = start_gateway(broker=mosquitto.url, database=postgres.url), wearing(160)
    with replaying(gateway, frames):
        postgres.stop()
        wait_until_not_ready(gateway, "database")
        assert gateway.http.get("/v1/devices").status_code == 503
        assert gateway.metric("database_up") == 0
        postgres.start()
    assert is_whole(gateway, frames)
    wait_for(gateway.is_ready)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_fails_readiness_and_leaves_frames_with_the_broker(start_gateway, mosquitto):
    gateway, frames = start_gateway(broker=mosquitto.url), wearing(160)
    unlimited = resource.RLIM_INFINITY

    def fill_the_disk():
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (0, unlimited))

    with replaying(gateway, frames[:60]):
        fill_the_disk()
        gateway.publish("belt", frames[60:70])
        wait_until_not_ready(gateway, "cannot be written")
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    wait_for(lambda: gateway.is_ready() and gateway.recording("belt")["frames"] == 70)

    fill_the_disk()
    gateway.publish("belt", frames[70:])
    wait_until_not_ready(gateway, "cannot be written")
    gateway.kill()  # had it acknowledged them, they would now be lost
    assert is_whole(gateway.start(), frames)


def test_a_clean_stop_stores_what_the_embedded_broker_holds_and_ends_streams(gateway):
    frames = frames_of(330)
    gateway.publish("belt", frames[:5])
    wait_for(lambda: gateway.recording("belt"))
    with gateway.http.stream("GET", "/v1/devices/belt/stream") as response:
        gateway.publish("belt", frames[5:])
        assert gateway.stop() == 0
        response.read()  # raises if the stream was cut rather than ended
    assert "error" not in gateway.log
    assert is_whole(gateway.start(), frames)


def test_a_worker_process_that_dies_is_replaced(start_gateway):
    gateway, frames = start_gateway("--workers", "2"), wearing(160)
    children = psutil.Process(gateway.process.pid).children()
    workers = [child for child in children if "--multiprocessing-fork" in child.cmdline()]
    assert len(workers) == 2
    with replaying(gateway, frames):
        for worker in workers:
            worker.kill()
    assert is_whole(gateway, frames)
    assert gateway.stop() == 0


def test_a_long_queue_that_a_broker_sends_all_at_once_is_taken_in(tmp_path):
    config = "allow_anonymous true\nmax_queued_messages 0\nmax_inflight_messages 0\n"
    with Mosquitto(tmp_path, config) as broker:
        with gateway_in_threads(tmp_path, role="ingest", broker=broker.url) as gateway:
            pass
        gateway.publish("belt", frames_of(10) * 300)
        with gateway_in_threads(tmp_path, role="ingest", broker=broker.url) as gateway:
            wait_for(lambda: gateway.metric("frames_duplicate_total") == 2990)
