import numpy as np
import pytest

from fetalbeat.trace.summary import summarize
from fetalbeat_sim.synthetic import beats_along
from tests.cli.running import run
from tests.gateway.trace.traces import changed, level

TRACE = level(12, band_bpm=10)
BEATS_S = beats_along(TRACE)


def moved(every, by, within=np.s_[:]):
    """Some beats come earlier, by this share of an interval."""
    beats_s = BEATS_S.copy()
    beats_s[within][10::every] -= by * 60 / 140
    return beats_s


def blocked(every):
    intervals_s = np.diff(BEATS_S)
    intervals_s[10::every] *= 1.8
    return np.cumsum(intervals_s)


@pytest.mark.parametrize(
    "beats_s",
    [moved(2, 0.3), moved(3, 0.3), moved(20, 0.2), moved(20, 0.4), blocked(15)],
    ids=["bigeminy", "trigeminy", "a little early", "very early", "not conducted"],
)
def test_frequent_ectopic_beats_are_an_irregular_rhythm_and_no_variability(beats_s):
    summary = summarize(TRACE, beats_s)
    assert (summary.irregular_rhythm, summary.variability_bpm) == (True, None)
    assert dict(summary.describe())["Rhythm"].startswith("irregular")


@pytest.mark.parametrize(
    "beats_s",
    [
        moved(200, 0.3),
        np.delete(BEATS_S, np.s_[::3]),
        np.delete(BEATS_S, np.s_[::10]),
        np.delete(BEATS_S, np.random.default_rng(0).choice(BEATS_S.size, 400)),
        np.sort(np.append(BEATS_S, BEATS_S[::10] + 0.15)),
        beats_along(changed(changed(TRACE, 100, 30, -70), 300, 60, +100)),
    ],
    ids=["a few", "every third missed", "some missed", "many missed", "false", "abrupt changes"],
)
def test_other_odd_intervals_are_not(beats_s):
    summary = summarize(TRACE, beats_s)
    assert not summary.irregular_rhythm
    assert summary.variability_bpm == pytest.approx(10, abs=0.3)
    assert "irregular" not in str(summary.describe())


def test_a_spell_is_reported_however_long_the_rest():
    rest_s = BEATS_S[-1] + np.arange(1, 20_000) * 60 / 140
    beats_s = np.append(moved(10, 0.3, within=np.s_[:700]), rest_s)
    summary = summarize(level(150, band_bpm=10), beats_s)
    assert (summary.irregular_rhythm, summary.ectopic_beats) == (True, 69)
    assert summary.variability_bpm == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("lead", ["Abdomen_4", "Abdomen_5"])
def test_a_real_arrhythmia_is_reported(data, lead):
    said = run("analyze", data / "nifeadb/ARR_07.hea", "--lead", lead, "--link", "none").stdout
    assert "irregular: frequent ectopic beats" in said
    assert "withheld: ectopic beats hide it" in said


def test_a_real_labour_with_a_few_pauses_is_not(data):
    said = run("analyze", data / "adfecgdb/r08.edf", "--lead", "Abdomen_4", "--link", "none").stdout
    assert "Variability" in said
    assert "irregular" not in said
