from tests.support.gateway import gateway_in_threads
from tests.support.signals import expected_beats, frames_of
from tests.support.waiting import wait_for


def test_analysis_that_falls_behind_shows_it_and_catches_up(mosquitto, tmp_path):
    frames = frames_of(120)
    with (
        gateway_in_threads(tmp_path, role="ingest", broker=mosquitto.url) as ingest,
        gateway_in_threads(tmp_path, role="api") as api,
    ):

        def status():
            return api.http.get("/v1/devices/belt/fhr").json().get("status")

        with gateway_in_threads(tmp_path, role="analysis"):
            ingest.publish("belt", frames[:40])
            wait_for(lambda: status() == "ok" and api.metric("frames_waiting") == 0)
        ingest.publish("belt", frames[40:100])
        wait_for(lambda: api.metric("frames_waiting") == 60)
        wait_for(lambda: status() == "delayed" and api.metric("analysis_lag_seconds") > 2)
        assert api.get("/v1/devices/belt/fhr")["fhr_bpm"] is None

        with gateway_in_threads(tmp_path, role="analysis"):
            ingest.publish("belt", frames[100:])
            api.finished("belt")
            assert (status(), api.metric("analysis_lag_seconds")) == ("ok", 0)  # for ten seconds
            assert api.beats("belt") == expected_beats(frames)
