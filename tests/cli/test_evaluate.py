import csv

import numpy as np
import pytest

from fetalbeat_lab.scoring.challenge import event_4, event_5
from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import json_lines, refusal, run, write_annotated
from tests.gateway.files.readers.files import write_wfdb

GOOD = pregnancy(30)
NO_FETUS = pregnancy(30, fetal_uv=0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    leads = {"AECG1": NO_FETUS.samples_uv, "AECG2": GOOD.samples_uv}
    write_annotated(folder, "a01", leads, GOOD.fetal_beats_s)
    write_annotated(folder, "a33", {"AECG1": GOOD.samples_uv}, GOOD.fetal_beats_s + 0.2)
    write_wfdb(folder, "unmarked", leads)
    (folder / "notes.txt").write_text("Not a recording.")
    return folder


def evaluate(*arguments):
    (report,) = json_lines("evaluate", "--jobs", 1, *arguments)
    return report["leads"], {row["summary"]: row for row in report["summaries"]}


def test_leads_are_scored_and_summed_up_in_each_way(folder):
    (silent, good, _), summaries = evaluate(folder)
    assert (silent["f1"], silent["ppv"], silent["ppa"], silent["wrong"]) == (0, None, 0, None)
    assert silent["longest_gap_s"] > 28
    assert min(good["f1"], good["ppa"]) > 90
    assert (good["wrong"], good["fp"]) == (0, 0)
    (shown,) = json_lines("analyze", folder / "a01", "--lead", 2)
    pair = np.array(shown["fetal_beats_s"]), GOOD.fetal_beats_s
    events = event_4(*pair), event_5(*pair)
    assert (good["event_4"], good["event_5"]) == pytest.approx(events, rel=0.05, abs=0.1)
    assert good["prd"] == pytest.approx(100 * 10 ** (-good["snr_db"] / 20), abs=0.01)
    assert good["snr_db"] > 20
    assert 100 < good["link_bytes_per_s"] <= 200
    assert summaries["mean"]["f1"] == pytest.approx(good["f1"] / 2, abs=0.001)
    assert summaries["pooled"]["f1"] == pytest.approx(200 / 3, abs=3)
    assert summaries["best lead"]["f1"] == summaries["chosen lead"]["f1"] == good["f1"]


def test_the_table_says_what_it_leaves_out(folder):
    result = run("evaluate", folder, "--link", "none", "--jobs", 1)
    assert result.exit_code == 0
    assert "a33*" in result.stdout
    assert "Bytes/s" not in result.stdout
    assert "The summary leaves out a33" in result.stderr
    assert "unmarked.hea has no reference beats" in result.stderr
    assert "100%" in result.stderr


def test_unreliable_references_count_when_asked_for(folder):
    _, summaries = evaluate(folder, "--link", "none", "--include-unreliable")
    assert summaries["pooled"]["leads"] == 3
    assert summaries["pooled"]["fp"] > 50


def test_records_leads_and_times_can_be_selected(folder):
    (lead,), _ = evaluate(folder, "--records", "a0*:2", "--live", "--start", 15, "--end", 25)
    assert (lead["recording"], lead["lead"], lead["fn"]) == ("a01", "AECG2", 0)
    assert lead["tp"] == ((GOOD.fetal_beats_s >= 15) & (GOOD.fetal_beats_s <= 25)).sum()


def test_ungated_beats_are_scored_on_request(data):
    weak = (data / "challenge-2013", "--records", "a09", "--link", "none")
    gated, ungated = (evaluate(*weak, *flag)[1]["pooled"] for flag in ([], ["--ungated"]))
    assert ungated["tp"] + ungated["fp"] > gated["tp"] + gated["fp"]


def test_worker_processes_give_the_same_report(folder):
    arguments = ("evaluate", folder, "--records", "a01,a33", "--link", "none")
    assert json_lines(*arguments, "--jobs", 2) == json_lines(*arguments, "--jobs", 1)


def test_nifecgdbs_references_are_the_mothers_and_have_holes(tmp_path):
    marked = GOOD.maternal_beats_s[[*range(1, 10), *range(11, 35)]]
    write_annotated(tmp_path, "ecgca102", {"Abdomen_1": GOOD.samples_uv}, marked, "qrs")
    (lead,), _ = evaluate(tmp_path, "--link", "none")
    assert (lead["heart"], lead["f1"], lead["event_4"]) == ("maternal", 100, None)


def test_a_label_stays_text_in_a_spreadsheet_and_a_broken_record_stops_no_other(tmp_path):
    write_annotated(tmp_path, "a", {"=A1": GOOD.samples_uv}, GOOD.fetal_beats_s)
    write_annotated(tmp_path, "b", {"ecg": GOOD.samples_uv}, GOOD.fetal_beats_s)
    (tmp_path / "b.dat").unlink()
    result = run("evaluate", tmp_path, "--csv", "--link", "none", "--jobs", 1)
    lead, mean, _ = csv.DictReader(result.stdout.splitlines())
    assert (lead["lead"], mean["summary"], mean["f1"]) == ("'=A1", "mean", lead["f1"])
    assert result.exit_code == 1
    assert "b.dat, which is missing" in result.stderr


def test_a_wrong_folder_or_selection_gets_one_line(folder, tmp_path):
    assert "cannot be listed" in refusal("evaluate", tmp_path / "gone")
    assert "holds no WFDB record" in refusal("evaluate", tmp_path)
    assert "has no record 'a99'" in refusal("evaluate", folder, "--records", "a99")
