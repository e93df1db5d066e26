import numpy as np
import pytest

from fetalbeat.published import METHODS, MULTI_LEAD, detect
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import decode_frame

each_method = pytest.mark.parametrize("method", METHODS)
RAMP = np.arange(5000.0)


@each_method
@pytest.mark.parametrize(
    "lead",
    [np.zeros(9000), np.full(9000, 7.0), np.full(9000, np.nan), np.empty(0), np.sin(RAMP[:900])],
    ids=["zero", "constant", "invalid", "empty", "short"],
)
def test_a_dead_or_short_lead_has_no_beats(method, lead):
    found = detect(method, lead)
    assert len(found.fetal_s) == len(found.maternal_s) == 0


@each_method
@pytest.mark.parametrize(
    "lead",
    [
        RAMP,
        1000.0 * (RAMP == 2500),
        1000.0 * (RAMP > 2500),
        1000.0 * (RAMP % 2000 == 500),
        1000.0 * (RAMP % 2),
        100 * np.sin(2 * np.pi * RAMP / 20),
        100 * np.sin(RAMP / 900),
        np.random.default_rng(0).normal(size=3000),
        1e9 * np.random.default_rng(1).standard_cauchy(5000),
    ],
    ids=["ramp", "spike", "step", "spikes", "nyquist", "mains", "wander", "noise", "wild"],
)
def test_a_lead_with_no_ecg_gives_beats_in_order_within_it(method, lead):
    found = detect(method, lead)
    for beats in (found.fetal_s, found.maternal_s):
        assert np.all(np.diff(beats) > 0)
        assert np.all((beats >= 0) & (beats < len(lead) / 1000))


@each_method
def test_beats_keep_their_times_across_a_gap_and_a_cut(method):
    made = pregnancy(110, seed=4)
    lead = made.samples_uv.copy()
    lead[10_000:15_000] = np.nan
    found = detect(method, lead)
    beats, truth = found.fetal_s, made.fetal_beats_s
    if method == "maternal-fusion":
        beats, truth = found.maternal_s, made.maternal_beats_s
    assert not np.any((beats >= 10) & (beats < 15))
    assert np.diff(beats).min() > 0.1
    assert score_beats(beats, truth[(truth < 10) | (truth >= 15)]).f1 > 90


@pytest.mark.parametrize("method", MULTI_LEAD)
def test_dead_leads_beside_a_live_one_change_nothing(method):
    lead = pregnancy(15, seed=5).samples_uv
    alone, among = detect(method, lead), detect(method, [0 * lead, lead, np.nan * lead])
    assert len(alone.maternal_s) > 15
    assert np.array_equal(alone.maternal_s, among.maternal_s)
    assert np.array_equal(alone.fetal_s, among.fetal_s)


def test_double_clustering_rebuilds_the_lead_from_its_frames():
    made = pregnancy(15, seed=6, fetal_uv=35)
    frames = map(decode_frame, encode_lead(made.samples_uv))
    found = detect("double-clustering", np.zeros(15_000), frames=frames)
    assert score_beats(found.fetal_s, made.fetal_beats_s).f1 > 90


def test_min_max_min_enhances_the_fetal_ecg():
    shared = {"seed": 7, "fetal_uv": 35, "wander_uv": 0, "mains_uv": 0}
    clean, noisy = (pregnancy(30, noise_uv=uv, **shared).samples_uv for uv in (0, 4))
    error = detect("min-max-min", noisy).fetal_uv - detect("min-max-min", clean).fetal_uv
    assert error.std() < 0.25 * (noisy - clean).std()


def test_a_single_lead_method_refuses_several():
    with pytest.raises(ValueError, match="min-max-min takes one lead, not 2"):
        detect("min-max-min", np.zeros((2, 5000)))


def test_an_unknown_method_is_named():
    with pytest.raises(ValueError, match=r"'ica'.*double-clustering"):
        detect("ica", RAMP)
