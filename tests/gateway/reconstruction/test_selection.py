import numpy as np
import pytest

from fetalbeat.reconstruction.preprocessing import preprocess
from fetalbeat.reconstruction.selection import sample_entropy, select_weights

TIMES = np.arange(4000) / 1000


def test_sample_entropy_of_gaussian_noise_is_what_theory_gives():
    noise = np.random.default_rng(0).normal(size=3000)
    assert sample_entropy(noise) == pytest.approx(2.185, abs=0.05)  # -ln erf(0.1)


def test_the_most_regular_component_is_chosen_even_if_it_is_not_the_strongest():
    random = np.random.default_rng(0)
    rhythm, noise = np.sin(2 * np.pi * 3 * TIMES), random.normal(size=len(TIMES))
    rows = np.array([rhythm, rhythm, 5 * noise]) + 0.01 * random.normal(size=(3, len(TIMES)))
    assert select_weights(rows) == pytest.approx([0.5, 0.5, 0], abs=0.02)


def test_a_regular_difference_between_reconstructions_is_passed_over():
    ecg, hum = np.random.default_rng(0).normal(size=len(TIMES)), np.sin(2 * np.pi * 3 * TIMES)
    assert select_weights(np.array([ecg + hum, ecg - hum, ecg])) == pytest.approx(
        [1 / 3] * 3, abs=0.03
    )


@pytest.mark.parametrize(("hertz", "gain"), [(1, 0), (20, 1), (35, 1), (50, 0), (60, 0)])
def test_preprocessing_keeps_the_qrs_band_and_drops_wander_and_mains(hertz, gain):
    wave = np.sin(2 * np.pi * hertz * TIMES)
    assert preprocess(wave)[1000:3000].std() / wave.std() == pytest.approx(gain, abs=0.06)
