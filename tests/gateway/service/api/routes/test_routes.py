import json
from itertools import islice

import pytest

from tests.support.gateway import gateway_in_threads
from tests.support.signals import STARTED, altered, expected_beats, frames_of, times_of
from tests.support.waiting import wait_for

RECORDING = "/v1/recordings/belt-5f1c09a2e4b7d386"


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with gateway_in_threads(tmp_path_factory.mktemp("routes")) as running:
        running.publish("belt", frames_of(60))
        running.finished("belt")
        yield running


def events(response):
    """Yield each event's id and reading."""
    fields = {}
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        fields[name] = value
        if not line and "data" in fields:
            yield int(fields["id"]), json.loads(fields.pop("data"))


def test_a_recording_is_listed_with_its_counts(gateway):
    recording = {
        "id": "belt-5f1c09a2e4b7d386",
        "device": "belt",
        "started": STARTED,
        "duration_s": 60,
        "frames": 60,
        "missing_frames": 0,
        "finished": True,
    }
    assert gateway.get("/v1/devices/belt/recordings") == {"items": [recording], "next": None}
    assert gateway.get(RECORDING) == recording


def test_beats_are_served_whole_or_for_a_span_in_seconds_or_clock_time(gateway):
    whole = expected_beats(frames_of(60))
    part = {heart: [beat for beat in beats if 20 <= beat < 30] for heart, beats in whole.items()}
    assert gateway.get(f"{RECORDING}/beats") == whole
    assert gateway.get(f"{RECORDING}/beats", start=20, end=30) == part
    clock = {"start": "2026-01-05T09:30:20Z", "end": "2026-01-05T10:30:30+01:00"}
    assert gateway.get(f"{RECORDING}/beats", **clock) == part


def test_the_trace_is_at_4_hz_and_says_when_it_begins(gateway):
    whole = gateway.get(f"{RECORDING}/trace")
    assert (whole["started"], whole["period_s"], len(whole["fhr_bpm"])) == (STARTED, 0.25, 240)
    assert whole["fhr_bpm"][0] is None
    part = gateway.get(f"{RECORDING}/trace", start=30.1, end=1e12)
    assert (part["started"], part["start_s"]) == (*times_of([30]), 30)
    assert (part["fhr_bpm"], part["mhr_bpm"]) == (whole["fhr_bpm"][120:], whole["mhr_bpm"][120:])
    assert gateway.get(f"{RECORDING}/trace", start=99)["fhr_bpm"] == []


def test_a_live_rate_is_served_and_streamed_and_then_gives_way_to_no_data(gateway):
    frames = frames_of(60)
    gateway.publish("live", frames[:1])
    wait_for(lambda: gateway.recording("live"))
    with gateway.http.stream("GET", "/v1/devices/live/stream") as response:
        stream = events(response)
        assert next(stream)[1]["fhr_bpm"] is None
        gateway.publish("live", frames[1:])
        streamed = (reading for _, reading in stream if reading["status"] != "no_data")
        readings = list(islice(streamed, 60))
        assert [reading["time"] for reading in readings] == times_of(range(60))
        assert gateway.get("/v1/devices/live/fhr") == readings[-1]
        assert readings[-1]["status"] == "ok"
        assert readings[-1]["fhr_bpm"] == pytest.approx(140, abs=10)
        _, lapsed = next(stream)
    assert (lapsed["status"], lapsed["fhr_bpm"]) == ("no_data", None)
    assert gateway.get("/v1/devices/live/fhr") == lapsed


def test_the_stream_resumes_after_the_last_event_seen(gateway):
    headers = {"Last-Event-ID": "50"}
    with gateway.http.stream("GET", "/v1/devices/belt/stream", headers=headers) as response:
        resumed = [(number, reading["time"]) for number, reading in islice(events(response), 10)]
    assert resumed == list(zip(range(51, 61), times_of(range(50, 60)), strict=True))


def test_lists_come_in_pages(gateway):
    for n in range(3):
        gateway.publish("thrice", frames_of(3, recording=f"{n:016}"))
    wait_for(lambda: (gateway.recording("thrice") or {"id": ""})["id"].endswith("2"))
    for path in ("/v1/devices", "/v1/devices/thrice/recordings"):
        pages = [gateway.get(path, limit=1)]
        while pages[-1]["next"]:
            pages.append(gateway.get(path, limit=1, cursor=pages[-1]["next"]))
        ids = [item["id"] for page in pages for item in page["items"]]
        assert ids == [item["id"] for item in gateway.get(path)["items"]]
    assert [name[-1] for name in ids] == ["2", "1", "0"]


def test_a_device_that_has_only_reported_is_listed_with_its_status(gateway):
    gateway.publish_status("idle", b'{"online": true, "last_error": "<b>"}')
    [idle] = wait_for(lambda: [d for d in gateway.get("/v1/devices")["items"] if d["id"] == "idle"])
    assert idle["status"] == {"online": True, "last_error": "<b>"}
    assert (idle["recording"], idle["reading"]["status"]) == (None, "no_data")


def test_alerts_are_listed_with_their_times(gateway):
    gateway.publish("adult", frames_of(70, fetal_uv=0))
    [alert] = gateway.get(f"/v1/recordings/{gateway.finished('adult')['id']}/alerts")["items"]
    assert (alert["kind"], alert["end_s"]) == ("signal_loss", 70)


def test_a_deleted_recording_is_gone(gateway):
    gateway.publish("regret", frames_of(10))
    path = f"/v1/recordings/{gateway.finished('regret')['id']}"
    assert gateway.http.delete(path).status_code == 204
    assert gateway.http.get(f"{path}/beats").status_code == 404
    assert gateway.get("/v1/devices/regret/recordings")["items"] == []
    assert gateway.get("/v1/devices/regret/fhr")["status"] == "no_data"


def test_a_span_past_the_limit_is_refused_with_the_limit(gateway):
    far = altered(frames_of(3)[2], sequence=10**6, elapsed_ms=10**9)
    gateway.publish("far", [far])
    path = f"/v1/recordings/{gateway.finished('far')['id']}/trace"
    response = gateway.http.get(path)
    assert response.status_code == 422
    assert "limit is 90000 s" in response.json()["detail"]
    assert gateway.get(path, end=1)["fhr_bpm"] == [None] * 4


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/devices/nobody/fhr", 404, "nobody"),
        ("/v1/devices/nobody/stream", 404, "nobody"),
        ("/v1/recordings/nothing/beats", 404, "nothing"),
        ("/v1/devices?limit=1001", 422, "1000"),
        ("/v1/devices/" + "x" * 65 + "/fhr", 422, "64"),
        ("/v1/devices/a%00b/fhr", 422, "device_id"),
        (f"{RECORDING}/beats?start=9&end=3", 422, "before start"),
        (f"{RECORDING}/beats?start=nan", 422, "start must be"),
        (f"{RECORDING}/beats?end=2026-01-05T09:30:20", 422, "end must be"),
    ],
)
def test_a_bad_request_is_told_the_cause(gateway, path, status, cause):
    response = gateway.http.get(path)
    assert response.status_code == status
    assert cause in response.json()["detail"]


def test_the_openapi_document_has_examples(gateway):
    reading = gateway.get("/openapi.json")["components"]["schemas"]["Reading"]["properties"]
    assert reading.keys() == gateway.get("/v1/devices/belt/fhr").keys()
    assert reading["fhr_bpm"]["examples"] == [141.2]
