"""--fs, --ignore-time and --array reach every command that reads a file."""

import numpy as np
import pytest

from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import json_lines, refusal

LEAD = pregnancy(15)
OPTIONS = ("--array", "worn", "--ignore-time", "--fs", 1000)


@pytest.fixture
def belt(tmp_path):
    np.savez(tmp_path / "belt.npz", spare=np.zeros(9000), worn=LEAD.samples_uv, fs=500)
    np.savetxt(tmp_path / "belt.fqrs.txt", LEAD.fetal_beats_s * 1000, fmt="%d")
    return tmp_path / "belt.npz"


def test_analyze_and_evaluate_read_the_chosen_array_at_the_given_rate(belt):
    (result,) = json_lines("analyze", belt, *OPTIONS)
    assert result["fhr_bpm"] == pytest.approx(60 / np.median(np.diff(LEAD.fetal_beats_s)), abs=2)
    (report,) = json_lines("evaluate", belt.parent, "--jobs", 1, *OPTIONS)
    assert report["leads"][0]["f1"] > 95


@pytest.mark.parametrize("command", ["replay", "export"])
def test_the_other_commands_pass_the_options_on(belt, command):
    own = {
        "replay": ["--device", "belt", "--broker", "mqtt://127.0.0.1:1"],
        "export": ["-o", belt.with_suffix(".csv")],
    }
    assert "no array 'other'" in refusal(command, belt, *own[command], "--array", "other")
    assert "needs the true rate" in refusal(command, belt, *own[command], "--ignore-time")
