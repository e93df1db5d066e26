from types import SimpleNamespace

import psutil
import pytest

from fetalbeat_cli.messages import warn
from fetalbeat_lab.benchmarks.hardware import watching_the_host


@pytest.mark.parametrize(("steal", "warned"), [(25, True), (1, False)])
def test_a_busy_host_is_pointed_out(monkeypatch, capsys, steal, warned):
    times = [
        SimpleNamespace(user=100, system=100, steal=100),
        SimpleNamespace(user=170, system=105, steal=100 + steal),
    ]
    monkeypatch.setattr(psutil, "cpu_times", iter(times).__next__)
    with watching_the_host(warn):
        pass
    said = capsys.readouterr().err
    assert ("withheld 25%" in said) if warned else not said
