"""What the command prints. The times themselves are never judged here."""

import re

from fetalbeat import analyze
from fetalbeat_lab.benchmarks.load import synthetic_leads
from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import refusal, run, write_annotated


def test_the_chain_is_timed_on_a_folder_against_an_xqrs_that_finds_the_mother(tmp_path):
    made = pregnancy(15, seed=1)
    leads = dict(zip(("Abdomen_1", "Abdomen_2"), made.pair_uv, strict=True))
    write_annotated(tmp_path, "belt", leads, made.fetal_beats_s)
    printed = run("bench", "chain", "--load", tmp_path).stdout
    assert re.search(r"Hardware: .+ cores", printed)
    assert "Leads: 2;" in printed
    for stage in ("Encode", "Decode", "Reconstruct", "Find both hearts"):
        assert re.search(rf"{stage}: [\d.]+ ms", printed)
    assert re.search(r"XQRS finds the mother: .*: met]", printed)
    for work in ("The live chain", "Whole records"):
        assert re.search(rf"{work}: [\d.]+ times as fast as XQRS", printed)
    assert re.search(
        r"The dearest lead \(belt, lead [12]\) against the mean: [\d.]+ times", printed
    )
    assert re.search(r"Two leads against one: [\d.]+ times", printed)


def test_the_synthetic_mix_runs_from_a_clear_fetus_to_none():
    coverage = {
        name: analyze(lead).coverage
        for leads in synthetic_leads(20)
        for name, lead in leads.items()
    }
    assert all(share > 0.9 for name, share in coverage.items() if name.startswith("clear"))
    assert [share for name, share in coverage.items() if name.startswith("empty")] == [0, 0]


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
