"""Several leads together."""

import numpy as np
import pytest

from fetalbeat import analyze
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.synthetic import pregnancy


def test_noise_that_the_leads_share_is_cancelled():
    truths = [pregnancy(30, seed=1, fetal_uv=height, noise_uv=0) for height in (6, -6)]
    noise = np.random.default_rng(0).normal(size=(3, 30_000))
    leads = [
        truth.samples_uv + 40 * noise[2] + own for truth, own in zip(truths, noise, strict=False)
    ]
    assert score_beats(analyze(leads[0]).fetal_beats_s, truths[0].fetal_beats_s).f1 < 50
    assert score_beats(analyze(leads).fetal_beats_s, truths[0].fetal_beats_s).f1 >= 97


@pytest.mark.parametrize("dead", ["flat", "invalid", "noise", "copy"])
def test_a_dead_lead_does_no_harm(dead):
    truth = pregnancy(30, seed=2)
    other = {
        "flat": np.zeros(30_000),
        "invalid": np.full(30_000, np.nan),
        "noise": np.random.default_rng(0).normal(0, 5000, 30_000),
        "copy": truth.samples_uv,
    }[dead]
    analysis = analyze([other, truth.samples_uv])
    assert score_beats(analysis.fetal_beats_s, truth.fetal_beats_s).f1 >= 98
    assert score_beats(analysis.maternal_beats_s, truth.maternal_beats_s).f1 >= 98


def test_leads_that_hold_the_mother_alone_give_no_fetus():
    mother = pregnancy(30, seed=3).maternal_beats_s
    leads = [
        pregnancy(30, seed=seed, maternal_beats_s=mother, fetal_uv=0, maternal_uv=height).samples_uv
        for seed, height in enumerate((900, -300, 80))
    ]
    assert analyze(leads).fetal_beats_s.size == 0
