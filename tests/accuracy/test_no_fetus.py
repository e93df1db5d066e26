"""Real signals that hold no fetus must give no fetal beat."""

import pytest
from scipy.signal import resample_poly

from fetalbeat import analyze
from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import score_beats
from tests.accuracy.material import leads_of, live, noise_leads, whole, with_noise

LIVE_SAMPLES = 360_000  # live costs several times as much: all of a chest lead, part of the rest


def assert_silent(leads):
    assert len(leads) > 0
    for lead in leads:
        assert whole(lead).fetal_beats_s.size == 0
        assert live(lead[-LIVE_SAMPLES:]).fetal_beats_s.size == 0


@pytest.mark.parametrize("record", [102, 300, 416, 473, 699, 896])
def test_a_pregnant_womans_chest(data, record):
    assert_silent(leads_of(data / "nifecgdb" / f"ecgca{record}.edf", "Thorax").values())


@pytest.mark.parametrize("record", ["100", "104", "107", "208", "209"])
def test_an_adult_with_or_without_ectopic_beats(data, record):
    assert_silent(leads_of(data / "adult-ecg" / record).values())


@pytest.mark.parametrize("track", [whole, live, analyze])
def test_adults_who_walk_run_and_squat(data, track):
    paths = sorted((data / "adult-moving").glob("*.hea"))
    shown = [track(lead).coverage for path in paths for lead in leads_of(path).values()]
    assert len(shown) == 45
    assert sum(shown) / len(shown) <= 0.001


def test_a_racing_adult_with_ectopic_beats_is_not_two_hearts(data):
    lead = next(iter(leads_of(data / "adult-ecg" / "208").values()))
    assert_silent([resample_poly(lead[:140_000], 7, 10)])


@pytest.mark.parametrize("record", ["EM", "MA"])
def test_electrode_motion_and_muscle_noise(data, record):
    assert_silent(noise_leads(data / "noise" / f"{record}.mat"))


def test_muscle_spikes_beside_a_clear_mother_make_no_rhythm(data):
    chest = leads_of(data / "nifecgdb" / "ecgca416.edf", "Thorax")["Thorax_1"][:300_000]
    noise = noise_leads(data / "noise" / "MA.mat")[1, 600_000:]
    assert_silent([with_noise(chest, noise, 0.1)])


@pytest.mark.parametrize("record", ["a02", "a18"])
def test_a_narrow_fast_mother_is_not_taken_for_the_fetus(data, record):
    """These mothers reach 140 bpm with a QRS as narrow as a fetal one, over a faint fetus."""
    path = data / "challenge-2013" / record
    for lead in leads_of(path).values():
        for analysis in (analyze(lead), whole(lead), live(lead)):
            assert score_beats(analysis.fetal_beats_s, read_reference(str(path))).fp <= 4
