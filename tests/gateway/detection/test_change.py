"""Finding the beat at which the belt moved."""

import numpy as np
import pytest

from fetalbeat.detection.waveform.change import first_of_another_shape

BEATS = np.arange(100.0, 7400, 190)
X = np.arange(-20, 21) / 4
PEAK = np.exp(-X * X / 2)


def change_in(*leads, noise=0.02):
    """Each lead is a waveform for each beat."""
    signal = np.random.default_rng(0).normal(0, noise, (len(leads), 7500))
    for row, shapes in zip(signal, leads, strict=True):
        for beat, shape in zip(BEATS.astype(int), shapes, strict=True):
            row[beat - 20 : beat + 21] += shape
    return first_of_another_shape(signal, BEATS, np.ones((len(leads), BEATS.size)))


def turning_into(shape, at):
    return [PEAK] * at + [shape] * (BEATS.size - at)


@pytest.mark.parametrize("at", [5, 20, 34])
@pytest.mark.parametrize("shape", [-PEAK, X * PEAK, 4 * PEAK], ids=["inverted", "biphasic", "tall"])
def test_the_first_beat_of_another_waveform_is_found(shape, at):
    assert change_in(turning_into(shape, at)) == at


def test_breathing_is_no_change():
    assert change_in([PEAK * (1 + 0.3 * np.sin(n / 1.5)) for n in range(BEATS.size)]) is None


@pytest.mark.parametrize("noise", [0.3, 1, 3])
def test_nor_is_noise(noise):
    assert change_in([PEAK] * BEATS.size, noise=noise) is None


def test_nor_one_electrode_that_moves_while_the_other_lead_stays():
    assert change_in(turning_into(-PEAK, 20), [PEAK] * BEATS.size) is None
    assert change_in(turning_into(-PEAK, 20), turning_into(X * PEAK, 20)) == 20
