"""What the command prints. The times themselves are never judged here."""

import re

from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import refusal, run, write_annotated


def test_the_chain_is_timed_by_stage_against_an_xqrs_that_finds_the_mother():
    printed = run("bench", "chain").stdout
    assert re.search(r"Hardware: .+ cores", printed)
    for stage in ("Encode", "Decode", "Reconstruct", "Find both hearts"):
        assert re.search(rf"{stage}: [\d.]+ ms", printed)
    assert re.search(r"XQRS finds the mother: .*: met]", printed)
    assert re.search(r"[\d.]+ times as fast as XQRS", printed)


def test_a_recording_can_be_the_signal(tmp_path):
    made = pregnancy(60, seed=1)
    record = write_annotated(tmp_path, "belt", {"Abdomen_1": made.samples_uv}, made.fetal_beats_s)
    printed = run("bench", "length", "--recording", record).stdout
    assert re.search(r"Signal: .*belt.*the first minute\n", printed)
    assert re.search(r"Ten minutes against one: [\d.]+ times", printed)


def test_a_recording_under_a_minute_is_refused(tmp_path):
    made = pregnancy(20, seed=1)
    record = write_annotated(tmp_path, "brief", {"Abdomen_1": made.samples_uv}, made.fetal_beats_s)
    assert "does not begin with a minute" in refusal("bench", "chain", "--recording", record)
