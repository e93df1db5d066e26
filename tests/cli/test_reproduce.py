import shutil

import pytest

from tests.cli.running import refusal, run


def cells(printed, label):
    line = next(line for line in printed.splitlines() if line.startswith(f"| {label} "))
    return [cell.strip() for cell in line.split("|")[2:-1]]


def folder_of(tmp_path, data, database, pattern):
    (tmp_path / database).mkdir()
    for path in (data / database).glob(pattern):
        shutil.copy(path, tmp_path / database)
    return tmp_path


def test_min_max_min_is_within_two_points_of_its_table(data):
    printed = run("reproduce", data, "min-max-min").stdout
    published, ours, *_ = map(float, cells(printed, "Mean"))
    assert printed.count(" lead ") == 24 + 1  # its rows, and the title
    assert published == 97.29
    assert ours == pytest.approx(published, abs=2)


def test_fusion_is_set_beside_its_single_lead_stage(data, tmp_path):
    folder = folder_of(tmp_path, data, "nifecgdb", "ecgca300.*")
    single, _, fused, _ = map(
        float, cells(run("reproduce", folder, "maternal-fusion").stdout, "Pooled")
    )
    assert 99 < single <= fused


def test_the_comparison_scores_every_method_and_draws_its_plot(data, tmp_path):
    folder = folder_of(tmp_path, data, "challenge-2013", "a22.*")
    printed = run("reproduce", folder, "comparison", "--plot", tmp_path / "plot.png").stdout
    for method in (
        "tracker",
        "double-clustering",
        "min-max-min",
        "max-min-medoids",
        "pca-op-merge",
    ):
        assert float(cells(printed, method)[0]) > 90
    standard, lossless, paper = map(int, cells(printed, "Bytes a second")[:3])
    assert standard < lossless < paper
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_record_is_named(tmp_path):
    assert "r01.edf" in refusal("reproduce", tmp_path, "max-min-medoids")


def test_a_plot_that_cannot_be_drawn_is_refused_before_any_work(tmp_path):
    assert "plot.doc" in refusal("reproduce", tmp_path, "--plot", tmp_path / "plot.doc")
