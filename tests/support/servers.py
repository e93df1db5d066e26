"""Real Mosquitto and PostgreSQL servers on loopback, which a test may stop and start."""

import getpass
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.waiting import free_port, is_listening, wait_for


def find_program(name, *folders):
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, folders)])
    return shutil.which(name, path=path) or pytest.skip(f"needs the program {name}")


class Mosquitto:
    """Open to all and persistent, unless `config` replaces all but the listener."""

    def __init__(self, folder, config=None, port=None):
        self._program = find_program("mosquitto")
        self.folder = folder
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        config = config or "allow_anonymous true\npersistence true\nmax_queued_messages 0\n"
        (folder / "test.conf").write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{config}"
        )

    def start(self):
        with (self.folder / "mosquitto.log").open("ab") as log:
            command = [self._program, "-c", "test.conf"]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        wait_for(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, (self.folder / "mosquitto.log").read_text()
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Postgres:
    """A cluster with the user `fetalbeat`. It refuses to run as root, so then `nobody` runs it."""

    def __init__(self, password=None):
        folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self._programs = Path(find_program("initdb", *folders)).parent
        self._user = "nobody" if os.geteuid() == 0 else None
        # Not in pytest's folders, which are private; and in memory if it can be, for speed.
        memory = "/dev/shm" if _has_room("/dev/shm") else None
        self._folder = Path(tempfile.mkdtemp(prefix="postgres-", dir=memory))
        if self._user:
            shutil.chown(self._folder, self._user)
        password = password or secrets.token_hex(8)
        (self._folder / "password").write_text(password)
        self._run("initdb", "-D", "data", "-U", "fetalbeat", "--pwfile=password", "--no-sync",
                  "--auth=password", "--encoding=UTF8", "--no-locale")  # fmt: skip
        self.port = free_port()
        self.url = f"postgresql://fetalbeat:{password}@127.0.0.1:{self.port}/postgres"

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k ''"
        self._run(
            "pg_ctl", "start", "-D", "data", "-l", "log", "-o", options, "--wait", "-t", "120"
        )
        return self

    def stop(self):
        """Stop it as a crash would: the next start has to replay its log."""
        self._run("pg_ctl", "stop", "-D", "data", "-m", "immediate", "--wait")

    def execute(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(statement)

    @property
    def running(self):
        return (self._folder / "data" / "postmaster.pid").exists()

    def remove(self):
        if self.running:
            self.stop()
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self._programs / program, *arguments],
            cwd=self._folder,
            user=self._user,
            capture_output=True,
            text=True,
        )
        log = self._folder / "log"
        assert done.returncode == 0, done.stderr + (log.read_text() if log.exists() else "")


def _has_room(folder):
    return os.access(folder, os.W_OK) and shutil.disk_usage(folder).free > 1e9
