import json
import os
import signal
import socket
import subprocess

import pytest

from fetalbeat.pipeline import FramePipeline
from fetalbeat.store import Database, Store
from fetalbeat_wire import decode_frame
from tests.support.gateway import FETALBEAT, GatewayClient, clean_environment, run_fetalbeat
from tests.support.signals import frames_of
from tests.support.waiting import free_port, is_listening, wait_for


def test_a_refusal_is_one_line_with_no_traceback(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run_fetalbeat("gateway", "--http-port", port, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr == f"error: 127.0.0.1:{port} is already in use; choose another --http-port\n"
    assert list(tmp_path.iterdir()) == []


def test_it_takes_variables_logs_json_and_stops_cleanly_on_ctrl_c(tmp_path):
    http_port, mqtt_port = free_port(), free_port()
    gateway = GatewayClient(f"http://127.0.0.1:{http_port}", f"mqtt://127.0.0.1:{mqtt_port}")
    variables = {"HTTP_PORT": http_port, "MQTT_PORT": mqtt_port, "WORKERS": 2, "POST_TO": ""}
    with subprocess.Popen(
        [*FETALBEAT, "gateway"],
        cwd=tmp_path,
        env=clean_environment(**{f"FETALBEAT_{k}": str(v) for k, v in variables.items()}),
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        try:
            wait_for(gateway.is_ready, 240)
            gateway.publish("belt", frames_of(20))
            gateway.finished("belt")
        finally:
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        log = [json.loads(line) for line in process.communicate()[1].splitlines()]
    assert process.returncode == 0
    assert [entry["event"] for entry in log] == ["gateway started", "gateway stopped"]
    assert log[0]["http"] == gateway.url
    assert not is_listening(mqtt_port)


@pytest.mark.parametrize(
    "choice", [{"method": "double-clustering"}, {"reconstruction": "linear"}], ids=str
)
def test_the_method_and_the_reconstruction_can_be_chosen(start_gateway, choice):
    def analysed(**options):
        pipeline = FramePipeline(**options)
        return [
            (r.quality, r.fetal_beats_s) for f in frames for _, r in pipeline.push(decode_frame(f))
        ]

    frames = frames_of(30)
    gateway = start_gateway(*(f"--{name}={value}" for name, value in choice.items()))
    gateway.publish("belt", frames)
    recording_id = gateway.finished("belt")["id"]
    store = Store(Database(gateway.database))
    stored = store.readings(store.recording(recording_id), 0, 30)
    store.database.close()
    assert [(r.quality, r.fetal_beats_s) for r in stored] == analysed(**choice) != analysed()
