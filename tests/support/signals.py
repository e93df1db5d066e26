"""Frames of a synthetic pregnancy, and what an undisturbed analysis makes of them."""

import math
import zlib
from functools import cache
from itertools import groupby, islice

import pytest

from fetalbeat.pipeline import analyze_live
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FLAG_LEAD_OFF, decode_frame, encode_frame, peek_frame

STARTED_MS = 1_767_605_400_000
STARTED = "2026-01-05T09:30:00.000Z"


@cache
def frames_of(seconds, *, seed=0, recording="5f1c09a2e4b7d386", **options):
    """The last frame closes the recording."""
    samples_uv = pregnancy(seconds, seed=seed, **options).samples_uv
    return tuple(encode_lead(samples_uv, recording=recording, started_ms=STARTED_MS))


@cache
def boot(start_s, seconds, *, last=False, started_ms=STARTED_MS, **options):
    """The frames of a boot that begins `start_s` into a wearing, and may be its `last`."""
    samples_uv = pregnancy(seconds + (not last), seed=round(start_s), **options).samples_uv
    dated_ms = started_ms and started_ms + round(1000 * start_s)
    name = f"{round(1000 * start_s):016x}"
    return tuple(encode_lead(samples_uv, recording=name, started_ms=dated_ms))[:seconds]


def pair_boot(start_s, seconds, *, second_off_from=math.inf):
    """Likewise, but with two leads, and never the last."""
    pair_uv = pregnancy(seconds + 1, seed=start_s).pair_uv
    started_ms = STARTED_MS + 1000 * start_s
    encoded = encode_lead(pair_uv, recording=f"{start_s:016x}", started_ms=started_ms)
    for frame in map(decode_frame, islice(encoded, seconds)):
        if frame.sequence >= second_off_from:
            frame.leads[1].flags |= FLAG_LEAD_OFF
        yield encode_frame(frame)


def wearing(seconds, boots=2):
    """Frames of so many equal boots, three seconds apart. The last frame ends the episode."""
    each = seconds // boots
    return sum((boot(n * (each + 3), each, last=n == boots - 1) for n in range(boots)), ())


def expected_episode_beats(frames):
    """What an episode's /beats must give for dated frames, however they were delivered."""
    beats = {"fetal_beats_s": [], "maternal_beats_s": []}
    for started_ms, own in groupby(frames, lambda frame: peek_frame(frame).started_ms):
        for heart, times_s in expected_beats(tuple(own)).items():
            beats[heart] += [round(t + (started_ms - STARTED_MS) / 1000, 3) for t in times_s]
    return {heart: pytest.approx(times_s, abs=0.0011) for heart, times_s in beats.items()}


@cache
def expected_beats(frames):
    """What /beats must give for these frames, however they were delivered."""
    analysis = analyze_live(map(decode_frame, frames))
    assert len(analysis.fetal_beats_s) > len(frames), "too few beats for a comparison to tell"
    return {
        "fetal_beats_s": analysis.fetal_beats_s.round(3).tolist(),
        "maternal_beats_s": analysis.maternal_beats_s.round(3).tolist(),
    }


def times_of(sequences):
    """The `time` of the readings of these frames."""
    return [f"2026-01-05T09:{30 + n // 60}:{n % 60:02}.000Z" for n in sequences]


def altered(frame, **fields):
    decoded = decode_frame(frame)
    vars(decoded).update(fields)
    return encode_frame(decoded)


def renumbered(frames, first, *, timed=True):
    return [
        altered(frame, sequence=n, **({"elapsed_ms": 1000 * n} if timed else {}))
        for n, frame in enumerate(frames, first)
    ]


def resealed(frame):
    """Give damaged bytes a true checksum, as a faulty sender would."""
    return bytes(frame[:-4]) + zlib.crc32(frame[:-4]).to_bytes(4, "little")
