import re

import pytest
from typer.testing import CliRunner

from fetalbeat_cli.main import build_app


@pytest.fixture
def add_device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(build_app(), ["add-device", *arguments])


def test_it_prints_a_url_that_stays_the_same_until_the_device_is_removed(add_device):
    url = add_device("belt-7", "--broker", "mqtts://broker.invalid").stdout
    assert re.fullmatch(r"mqtts://belt-7:[0-9a-f]{32}@broker\.invalid:8883\n", url)
    assert add_device("belt-7", "--broker", "mqtts://broker.invalid").stdout == url
    assert add_device("belt-7", "--remove").exit_code == 0
    assert add_device("belt-7", "--broker", "mqtts://broker.invalid").stdout not in (url, "")


def test_secrets_are_private_and_all_different(add_device, tmp_path):
    add_device("a")
    add_device("b")
    paths = list(tmp_path.rglob("*"))
    assert {path.stat().st_mode & 0o077 for path in paths} == {0}
    assert len({path.read_text() for path in paths if path.is_file()}) == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["../token"], "device id"),
        (["_gateway"], "device id"),
        (["belt", "--broker", "localhost"], "must be a URL"),
        (["belt", "--remove"], "has no device belt"),
        (["belt", "--secrets", "/dev/null/secrets"], "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(add_device, tmp_path, arguments, cause):
    result = add_device(*arguments)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
    assert list(tmp_path.iterdir()) == []
