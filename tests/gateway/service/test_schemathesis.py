import subprocess
import sys

from tests.support.gateway import clean_environment, gateway_in_threads
from tests.support.signals import frames_of

# Half of the requests name what exists, so that they get past the 404.
CONFIG = """
[parameters]
device_id = "belt"
recording_id = "belt-5f1c09a2e4b7d386"
"""
CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"


def test_schemathesis_finds_no_server_error(database, tmp_path):
    (tmp_path / "known.toml").write_text(CONFIG)
    (tmp_path / "unknown.toml").write_text("")
    with gateway_in_threads(tmp_path, database=database.url, token="0123456789abcdef") as gateway:
        gateway.publish("belt", frames_of(20))
        gateway.finished("belt")
        # SQLite takes any value; PostgreSQL is the one to choke on an odd id.
        config = "known.toml" if database.is_sqlite else "unknown.toml"
        command = [sys.executable, "-m", "schemathesis.cli", "--config-file", config, "run"]
        command += [f"{gateway.url}/openapi.json", "--checks", CHECKS, "--seed", "1"]
        command += ["--header", "Authorization: Bearer 0123456789abcdef", "--max-examples", "25"]
        command += ["--phases", "examples,coverage,fuzzing", "--request-timeout", "120"]
        if database.is_sqlite:  # a stream never ends, and the others need their recording
            command += ["--exclude-path-regex", "/stream$", "--exclude-method", "DELETE"]
        else:
            command += ["--exclude-path-regex", "/stream$"]
        done = subprocess.run(
            command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True
        )
    assert done.returncode == 0, done.stdout + done.stderr
