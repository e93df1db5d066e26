import re

import pytest
from typer.testing import CliRunner

from fetalbeat_cli.main import build_app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), line.split())


def test_tokens_are_made_listed_and_withdrawn_and_never_kept(run, tmp_path):
    token = run("add-token ward --read-only --device b --device a").stdout.strip()
    assert re.fullmatch(r"ward\.[0-9a-f]{32}", token)
    run("add-token ana")
    assert run("list-tokens").stdout == "ana   read-write  every device\nward  read-only   a b\n"
    assert "already" in run("add-token ward").stderr
    for path in tmp_path.rglob("*"):
        assert path.stat().st_mode & 0o077 == 0
        assert path.is_dir() or token[5:] not in path.read_text()
    assert run("add-token ward --remove").exit_code == 0
    assert run("list-tokens").stdout == "ana  read-write  every device\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("add-token ../token --remove", "a token's name"),
        ("add-token _main", "a token's name"),
        ("add-token ana --device a/b", "device id"),
        ("add-token ana --remove", "has no token ana"),
        ("add-token ana --remove --device a", "the whole token"),
        ("add-token ana --secrets /dev/null/secrets", "cannot write"),
        ("list-tokens", "cannot read secrets"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(run, tmp_path, line, cause):
    result = run(line)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
    assert list(tmp_path.iterdir()) == []
