import json

import pytest

from fetalbeat.service.ingest.admission import BURST_FRAMES, FRAMES_PER_S, Admission, Rejected
from tests.support.signals import altered, frames_of

FRAMES = "fetalbeat/belt/frames"
STATUS = "fetalbeat/belt/status"


def refusal(admission, topic, payload, at_ms=0):
    try:
        admission.admit(topic, payload, at_ms)
    except Rejected as rejected:
        return rejected.reason
    return None


def test_a_day_at_full_speed_passes_and_then_the_rate_holds_for_that_device_alone():
    admission, frame = Admission(), frames_of(3)[0]
    passed = sum(not refusal(admission, FRAMES, frame) for _ in range(BURST_FRAMES + 1))
    assert 86_400 < passed <= BURST_FRAMES
    assert refusal(admission, FRAMES, frame) == "rate"
    assert refusal(admission, "fetalbeat/other/frames", frame) is None
    assert sum(not refusal(admission, FRAMES, frame, 1000) for _ in range(500)) == FRAMES_PER_S


def test_a_device_cannot_open_recordings_without_end():
    admission, frame = Admission(), frames_of(3)[0]
    frames = [altered(frame, recording=f"{n:016x}") for n in range(600)]
    assert sum(not refusal(admission, FRAMES, frame) for frame in frames) == 500


@pytest.mark.parametrize("device", ["", "x" * 65, "a b", "<b>", "bält", "-a", "a'--"])
def test_an_unfit_device_id_is_refused(device):
    assert refusal(Admission(), f"fetalbeat/{device}/frames", frames_of(3)[0]) == "topic"


@pytest.mark.parametrize(
    "status",
    [b"online", b"[1]", b'{"a": {}}', b'{"a": NaN}', b'{"a": 1e999}', b'{"a": "\\ud800"}', b"\xff",
     b"[" * 1000, json.dumps({"a": "x" * 1024}).encode()],
)  # fmt: skip
def test_a_status_that_could_not_be_served_is_refused(status):
    assert refusal(Admission(), STATUS, status) == "status"


def test_text_in_a_status_stays_text():
    status = {"last_error": "<b>µ\0'; DROP TABLE devices", "battery_mv": None}
    text = Admission().admit(STATUS, json.dumps(status).encode(), 0).text
    assert json.loads(text) == status
    assert "\0" not in text  # PostgreSQL would refuse it
