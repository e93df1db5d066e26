"""Run a command in this process, which spares each test the imports."""

import json

import numpy as np
import wfdb
from typer.testing import CliRunner

from fetalbeat_cli.main import build_app
from tests.gateway.files.readers.files import write_wfdb


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def json_lines(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def refusal(*arguments):
    """The one line with which the command fails."""
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    return line


def write_annotated(folder, name, leads, beats_s, annotator="fqrs"):
    record = write_wfdb(folder, name, leads)
    samples = np.rint(beats_s * 1000).astype(int)
    wfdb.wrann(name, annotator, samples, ["N"] * samples.size, write_dir=str(folder))
    return record
