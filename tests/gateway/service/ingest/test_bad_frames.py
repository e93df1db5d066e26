import json
import random
from concurrent.futures import ThreadPoolExecutor

from fetalbeat_wire import MAX_FRAME_BYTES
from tests.support.signals import expected_beats, frames_of, resealed
from tests.support.waiting import wait_for


def mutate(frame, chance):
    damaged = bytearray(frame)
    at = chance.randrange(len(frame))
    match chance.randrange(4):
        case 0:
            damaged[at] ^= 1 << chance.randrange(8)
        case 1:
            del damaged[at:]
        case 2:
            damaged[at:at] = chance.randbytes(chance.choice([1, 8, 5000]))
        case 3:
            damaged[at] ^= chance.randrange(1, 256)
            damaged[chance.randrange(at + 1)] ^= 0x40 if at else 0
    return bytes(damaged) if damaged != frame else frame[:-1]


def test_each_kind_of_bad_frame_is_counted_and_logged_and_disturbs_no_other(gateway):
    frames = frames_of(60)
    bad = [
        frames[30][:50] + bytes([frames[30][50] ^ 1]) + frames[30][51:],
        frames[30][:20],
        b"",
        resealed(b"\x63" + frames[30][1:]),
        frames[30] + bytes(MAX_FRAME_BYTES),
        bytes(1_000_000),
    ]
    gateway.publish("belt", [*frames[:30], *bad, frames[3], *frames[30:]])
    assert gateway.beats("belt") == expected_beats(frames)
    assert gateway.recording("belt")["frames"] == 60
    assert gateway.metric("frames_rejected_total", reason="corrupt") == 4
    assert gateway.metric("frames_rejected_total", reason="oversized") == 2
    assert gateway.metric("frames_duplicate_total") == 1
    logged = [json.loads(line) for line in gateway.log.splitlines()]
    causes = " ".join(entry["cause"] for entry in logged if entry.get("device") == "belt")
    for cause in ("checksum", "truncated", "unknown version 99", "oversized"):
        assert cause in causes


def test_ten_thousand_mutated_frames_leave_a_healthy_device_unchanged(start_gateway, mosquitto):
    gateway = start_gateway(broker=mosquitto.url)
    frames, chance = frames_of(120), random.Random(0)
    on_the_way = [mutate(chance.choice(frames), chance) for _ in range(5000)]
    # These pass the checksum, so their nonsense reaches the store and the analysis.
    at_the_source = [resealed(mutate(frames[n % 100], chance)) for n in range(5000)]
    with ThreadPoolExecutor(2) as pool:
        noise = pool.submit(gateway.publish, "belt", on_the_way)
        healthy = pool.submit(gateway.publish, "belt", frames, period_s=0.02)
        for n in range(10):
            gateway.publish(f"faulty-{n}", at_the_source[n::10])
    noise.result()
    healthy.result()

    gateway.publish("last", frames_of(3))
    gateway.finished("last")
    wait_for(lambda: gateway.metric("frames_waiting") == 0, 200)
    assert gateway.beats("belt") == expected_beats(frames)
    assert gateway.metric("frames_rejected_total", reason="unanalysable") > 0
    assert gateway.metric("frames_rejected_total") > 5000
    for n in range(10):
        for recording in gateway.get(f"/v1/devices/faulty-{n}/recordings", limit=3)["items"]:
            for route in ("beats", "trace", "alerts"):
                assert (
                    gateway.http.get(f"/v1/recordings/{recording['id']}/{route}").status_code < 500
                )
    assert gateway.get("/v1/devices")["items"]
    assert gateway.stop() == 0
    assert "Traceback" not in gateway.log
    assert len(gateway.log.splitlines()) < 1000
