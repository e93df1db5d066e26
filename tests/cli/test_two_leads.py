"""``--lead 1+3`` and ``--lead pairs``, in each command."""

import numpy as np
import pytest
import wfdb
from matplotlib.image import imread

from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.synthetic import pregnancy
from tests.cli.running import json_lines, refusal, run, write_annotated
from tests.gateway.files.readers.files import write_wfdb
from tests.support.waiting import wait_for

MADE = pregnancy(30)
NO_FETUS = pregnancy(30, fetal_uv=0)


@pytest.fixture(scope="module")
def belt(tmp_path_factory):
    leads = {"A": NO_FETUS.samples_uv, "A+": NO_FETUS.pair_uv[1], "B+C": MADE.pair_uv[1]}
    return write_annotated(tmp_path_factory.mktemp("records"), "belt", leads, MADE.fetal_beats_s)


def f1(beats_s, true_s=MADE.fetal_beats_s):
    return score_beats(beats_s, true_s[true_s > 12]).f1


@pytest.mark.parametrize("flags", [[], ["--live"], ["--live", "--link", "lossless"]], ids=str)
def test_a_pair_is_one_line_and_finds_the_fetus_that_only_its_second_lead_shows(belt, flags):
    (line,) = json_lines("analyze", belt, "--lead", "1+3", *flags)
    assert line["lead"] == "A+B+C"
    assert f1(line["fetal_beats_s"]) > 97
    assert (300 < line["link_bytes_per_s"] <= 340) == ("lossless" not in flags)


@pytest.mark.parametrize(
    ("lead", "label", "leads"),
    [
        ("B+C", "B+C", 1),
        ("a+", "A+", 1),
        ("B+C+A", "B+C+A", 2),
        ("A++3", "A++B+C", 2),
        ("2 + a", "A++A", 2),
    ],
)
def test_a_label_that_holds_a_plus_still_names_its_lead(belt, lead, label, leads):
    (line,) = json_lines("analyze", belt, "--lead", lead)
    assert (line["lead"], round(line["link_bytes_per_s"] / 180)) == (label, leads)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--lead", "1+4"], "no lead '4'"),
        (["--lead", "1+"], "no lead '1+'"),
        (["--lead", "1+A"], "names A twice"),
        (["--lead", "1+2+3"], "does not name just one pair"),
        (["--lead", "1+2", "--method", "double-clustering", "--live"], "single-lead method"),
        (["--lead", "pairs", "--method", "min-max-min"], "single-lead method"),
    ],
    ids=str,
)
def test_what_is_no_pair_gets_one_line(belt, flags, cause):
    assert cause in refusal("analyze", belt, *flags)


def test_a_name_that_fits_two_pairs_is_refused(tmp_path):
    record = write_wfdb(tmp_path, "odd", dict.fromkeys(("A", "A+B", "B+C", "C"), MADE.samples_uv))
    assert "does not name just one pair" in refusal("analyze", record, "--lead", "A+B+C")


def test_the_synthetic_pregnancy_has_a_second_lead_only_for_those_who_name_it():
    assert [line["lead"] for line in json_lines("analyze", "synthetic:0.5", "--lead", "each")] == [
        "Abdomen"
    ]
    assert "has one abdominal lead" in refusal("analyze", "synthetic:0.5", "--lead", "pairs")
    for lead, label in (("2", "Flank"), ("1+2", "Abdomen+Flank")):
        (line,) = json_lines("analyze", "synthetic:0.5", "--lead", lead)
        assert (line["lead"], f1(line["fetal_beats_s"]) > 97) == (label, True)


def test_the_report_draws_the_leads_side_by_side(belt, tmp_path):
    result = run("analyze", belt, "--lead", "1+3", "--plot", tmp_path / "pair.png")
    assert "bytes/s for both leads" in result.stdout
    page = imread(tmp_path / "pair.png")[..., :3].min(axis=2)
    inked = (page[175:285] < 0.5).any(axis=0)  # across the first stage
    assert [inked[a:b].all() for a, b in ((130, 560), (590, 680), (700, 1100))] == [1, 0, 1]


def test_every_pair_is_scored_live(belt):
    (report,) = json_lines(
        "evaluate", belt.parent, "--lead", "pairs", "--live", "--start", 12, "--jobs", 1
    )
    found = {row["lead"]: (row["se"] > 95, row["fp"]) for row in report["leads"]}
    assert found == {"A+A+": (False, 0), "A+B+C": (True, 0), "A++B+C": (True, 0)}


def test_an_export_holds_both_leads_in_the_order_named(tmp_path):
    result = run("export", "synthetic:0.5", "--lead", "2+1", "-o", tmp_path / "pair.hea")
    assert result.exit_code == 0, result.stderr
    record = wfdb.rdrecord(tmp_path / "pair", smooth_frames=False)
    for exported, sent in zip(record.e_p_signal[:2], MADE.pair_uv[::-1], strict=True):
        assert np.corrcoef(exported, sent)[0, 1] > 0.99


def test_a_faulty_replay_of_a_pair_reaches_a_gateway(gateway):
    faults = ("--duplicate", 20, "--reorder", 20, "--outage", "5:10", "--clock-error", 2)
    common = ("--device", "belt", "--broker", gateway.broker_url, "--speed", "max")
    result = run("replay", "synthetic:0.5", "--lead", "1+2", *common, *faults)
    assert "synthetic, Abdomen+Flank as belt" in result.stdout
    assert gateway.finished("belt")["missing_frames"] == 0
    wait_for(lambda: f1(gateway.beats("belt")["fetal_beats_s"]) > 97)
