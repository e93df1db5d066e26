import os
import pty
import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx

from fetalbeat_sim.synthetic import pregnancy
from tests.gateway.files.readers.files import write_wfdb
from tests.support.gateway import FETALBEAT, clean_environment, run_fetalbeat
from tests.support.waiting import is_listening, wait_for

ANY_PORTS = ("--http-port", "0", "--mqtt-port", "0")


@contextmanager
def demo(folder, *arguments, terminal=False):
    """A running demo, and a function that gives its output so far. Its browser takes notes."""
    (folder / "tmp").mkdir()
    browser = folder / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{folder}/opened"\n')
    browser.chmod(0o755)
    reading, writing = pty.openpty() if terminal else os.pipe()
    os.set_blocking(reading, False)
    process = subprocess.Popen(
        [*FETALBEAT, "demo", *map(str, arguments), *ANY_PORTS],
        env=clean_environment(BROWSER=str(browser), TMPDIR=str(folder / "tmp")),
        stdout=writing,
        stderr=writing,
        start_new_session=True,
    )
    with open(reading, "rb", buffering=0) as pipe:  # noqa: PTH123
        text = bytearray()

        def output():
            text.extend(pipe.read(1 << 16) or b"")
            return text.decode()

        try:
            yield process, output
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            os.close(writing)
            print(text.decode())  # shown if the test fails


def test_the_demo_shows_a_rate_and_a_trace_opens_the_page_and_stops_cleanly(tmp_path):
    with demo(tmp_path, terminal=True) as (process, output):
        rate = wait_for(lambda: re.search(r"fetal +(\d+) bpm", output()), 240)
        assert 90 < int(rate[1]) < 180
        assert "The data is synthetic" in output()
        page = re.search(r"Live page +(\S+)", output())[1]
        wait_for(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text())
        assert (tmp_path / "opened").read_text().strip() == page
        with httpx.Client(base_url=page.split("/#")[0], trust_env=False, timeout=60) as http:
            for address in re.findall(r"http://\S+(?:/fhr|/docs)", output()):
                assert http.get(address).status_code == 200
            assert http.get("/").status_code == 200
            recordings = "/v1/devices/demo/recordings"
            wait_for(lambda: http.get(recordings).json()["items"][0]["duration_s"] > 600, 120)

        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 0
        assert output().rstrip().endswith("Stopped.")
        assert "Traceback" not in output()
        ports = {urlsplit(address).port for address in re.findall(r"\w+://\S+", output())}
        assert [is_listening(port) for port in ports] == [False, False]
        assert list((tmp_path / "tmp").iterdir()) == []


def test_a_recording_is_played_to_its_end_and_no_browser_opens_without_a_terminal(tmp_path):
    record = write_wfdb(tmp_path, "belt", dict(zip("AB", pregnancy(3).pair_uv, strict=True)))
    with demo(tmp_path, record, "--lead", "2+1") as (process, output):
        wait_for(lambda: "The recording has ended" in output(), 240)
        assert "a replay of belt, lead B+A" in output()
        process.terminate()
        assert process.wait(120) == 0
    assert not (tmp_path / "opened").exists()


def test_a_port_that_was_asked_for_and_is_taken_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = run_fetalbeat("demo", "synthetic:1", "--http-port", port, "--mqtt-port", 0)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert str(port) in line
