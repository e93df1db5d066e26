"""The container files, checked without an engine: linted, and their commands run as processes."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.compose import ROOT, LocalCompose
from tests.support.gateway import GatewayClient, clean_environment
from tests.support.publishing import connected, publish
from tests.support.servers import find_program
from tests.support.signals import frames_of
from tests.support.waiting import free_port, wait_for

SCRIPTS = Path(sys.executable).parent


@pytest.fixture
def compose(tmp_path):
    with LocalCompose(tmp_path) as made:
        yield made


def api_of(compose, service):
    token = compose.run("secrets", "cat", "/secrets/token").strip()
    return GatewayClient(compose.http_url(service), compose.broker_url, token)


def can_connect(url):
    try:
        with connected(url):
            return True
    except PermissionError:
        return False


def test_both_files_pass_their_linters():
    schema = ["--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    for linter, *arguments in (["check-jsonschema", *schema], ["hadolint", "gateway/Dockerfile"]):
        command = [find_program(linter, SCRIPTS), *arguments]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_the_demo_profile_shows_a_rate_and_devices_can_be_added_and_removed(compose):
    compose.up("demo")
    api = api_of(compose, "gateway")
    assert GatewayClient(api.url, None).http.get("/v1/devices").status_code == 401
    assert not can_connect(compose.broker_url)

    add = ["secrets", "fetalbeat", "add-device", "belt-7", "--broker", compose.broker_url]
    url = compose.run(*add).strip()
    wait_for(lambda: can_connect(url))
    publish(url, "fetalbeat/demo/frames", frames_of(3))
    publish(url, "fetalbeat/belt-7/frames", frames_of(20))
    assert api.finished("belt-7")["frames"] == 20
    compose.run(*add, "--remove")
    wait_for(lambda: not can_connect(url))

    wait_for(lambda: api.http.get("/v1/devices/demo/fhr").json().get("fhr_bpm"))
    assert len(api.get("/v1/devices/demo/recordings")["items"]) == 1


def test_the_scale_profile_carries_a_recording_through_every_role(compose):
    compose.up("scale", without="gateway")
    password = compose.run("secrets", "cat", "/secrets/devices/demo").strip()
    url = compose.broker_url.replace("://", f"://demo:{password}@")
    publish(url, "fetalbeat/demo/frames", frames_of(30))
    assert len(api_of(compose, "api").beats("demo")["fetal_beats_s"]) > 30


@pytest.mark.timeout(1200)
@pytest.mark.skipif(not os.environ.get("CI"), reason="downloads every dependency: set CI=true")
def test_the_images_install_steps_give_a_gateway_that_works(tmp_path):
    context, source, prefix = tmp_path / "context", tmp_path / "src", tmp_path / "opt"
    for path in re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        copy(ROOT / path, context / path)
    build_stage = (ROOT / "gateway/Dockerfile").read_text().replace("\\\n", "").split("\nFROM ")[1]
    for instruction, _, rest in (line.partition(" ") for line in build_stage.splitlines()):
        if instruction == "COPY":
            *paths, target = rest.split()
            for path in paths:
                copy(context / path, source / (path if target == "./" else target))
        elif instruction == "RUN":
            command = rest.replace("/opt/fetalbeat", str(prefix))
            command = re.sub("^python", shlex.quote(sys.executable), command)
            subprocess.run(command, shell=True, cwd=source, check=True)
    shutil.rmtree(source)

    http_port, mqtt_port = free_port(), free_port()
    command = [prefix / "bin/fetalbeat", "gateway", "--mqtt-port", str(mqtt_port)]
    environment = clean_environment(FETALBEAT_HTTP_PORT=str(http_port), PYTHONPATH="")
    gateway = GatewayClient(f"http://127.0.0.1:{http_port}", f"mqtt://127.0.0.1:{mqtt_port}")
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            wait_for(lambda: process.poll() is not None or gateway.is_ready(), 240)
            gateway.publish("belt", frames_of(30))
            assert len(gateway.beats("belt")["fetal_beats_s"]) > 30
            assert gateway.http.get("/").status_code == 200
        finally:
            process.terminate()


def copy(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(source, target)
