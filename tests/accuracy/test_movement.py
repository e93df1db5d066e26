"""A moving electrode has a rhythm of its own, near 60 a minute. It must pass for neither heart."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import BeatScore, score_beats
from tests.accuracy.material import leads_of, live, noise_leads, whole, with_noise


@pytest.fixture
def movement(data):
    return noise_leads(data / "noise" / "EM.mat")[1]


@pytest.fixture
def chest(data):
    return leads_of(data / "nifecgdb" / "ecgca416.edf", "Thorax")["Thorax_1"][:150_000]


@pytest.mark.parametrize("track", [whole, live])
def test_its_jolts_are_not_a_slow_fetus(chest, movement, track):
    assert track(with_noise(chest, movement, 0.1)).fetal_beats_s.size == 0


@pytest.mark.parametrize("track", [whole, live])
def test_it_does_not_turn_a_fast_mother_into_the_fetus(chest, movement, track):
    fast = resample_poly(chest, 8, 10)
    assert track(with_noise(fast, movement, 0.3)).fetal_beats_s.size == 0


def test_nor_a_mother_whose_qrs_is_as_narrow_as_a_fetal_one(data, movement):
    """These mothers are tall over a faint fetus, so nearly any false beat is hers."""
    starts = iter(np.arange(16) * 100_000)
    pooled = BeatScore()
    for record in ("a02", "a09", "a11", "a18"):
        path = data / "challenge-2013" / record
        for lead in leads_of(path).values():
            beats = live(with_noise(lead, movement[next(starts) :], 0.3)).fetal_beats_s
            pooled += score_beats(beats, read_reference(str(path)))
    print(f"16 moving leads: {pooled.fp} false beats")
    assert pooled.fp <= 8
