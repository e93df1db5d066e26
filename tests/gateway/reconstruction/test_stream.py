import numpy as np
import pytest
from hypothesis import given
from scipy.signal import butter, sosfiltfilt

from fetalbeat.reconstruction import KINDS, Reconstructor, rebuild, rebuild_each
from fetalbeat_lab.papers.records import read_record
from fetalbeat_lab.scoring.fidelity import snr_db
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FLAG_LEAD_OFF, PROFILES, decode_frame
from tests.wire.strategies import frames as any_frames

each_kind = pytest.mark.parametrize("kind", KINDS)


def send(samples, profile="standard"):
    return [decode_frame(frame) for frame in encode_lead(samples, profile=profile)]


def in_band(samples):
    return sosfiltfilt(butter(4, (5, 100), "bandpass", fs=1000, output="sos"), samples)


@each_kind
@pytest.mark.parametrize(("name", "least_db"), [("a04", 28), ("a44", 28), ("r01", 28)])
def test_the_standard_link_keeps_the_ecg_band_of_real_leads(data, kind, name, least_db):
    sent = read_record(data, name, seconds=30).leads_uv[0]
    assert snr_db(in_band(sent), in_band(rebuild(send(sent), kind=kind))) > least_db


@each_kind
def test_steep_wander_on_an_electrode_offset_leaves_no_seam(kind):
    times = np.arange(60_000) / 1000
    sent = pregnancy(60, seed=2).samples_uv + 50_000 + 3000 * np.sin(2 * np.pi * 0.37 * times)
    error = in_band(rebuild(send(sent), kind=kind) - sent)[500:-500].reshape(-1, 1000)
    at_seam = np.sqrt(np.mean(error[:, 490:510] ** 2))
    assert at_seam < 2 * error.std()
    assert at_seam < 1  # µV, where the fetal QRS has 24


@each_kind
def test_a_lossless_frame_comes_back_exactly_without_its_padding(kind):
    sent = np.round(pregnancy(2.5, seed=0).samples_uv, 1)
    assert rebuild(send(sent, "lossless"), kind=kind) == pytest.approx(sent, abs=1e-3)


@each_kind
@pytest.mark.parametrize("profile", PROFILES)
def test_a_flat_line_stays_flat(kind, profile):
    assert rebuild(send(np.full(2000, 12.5), profile), kind=kind) == pytest.approx(12.5)


@each_kind
def test_invalid_samples_a_missing_frame_and_lead_off_are_gaps_in_their_true_places(kind):
    sent = pregnancy(6, seed=0).samples_uv.copy()
    sent[1200:1300] = np.nan
    frames = send(sent)
    frames[4].flags |= FLAG_LEAD_OFF
    del frames[2]
    gaps = np.r_[1200:1300, 2000:3000, 4000:5000]
    assert np.array_equal(np.flatnonzero(np.isnan(rebuild(frames[::-1], kind=kind))), gaps)
    assert np.array_equal(np.flatnonzero(np.isnan(rebuild_each(frames)).all(axis=0)), gaps)


@pytest.mark.parametrize("missing", [(), (60,), (61, 121)])
def test_a_window_depends_on_the_last_sixty_frames_alone(missing):
    frames = [f for f in send(pregnancy(125, seed=3).samples_uv) if f.sequence not in missing]
    whole = rebuild(frames).reshape(-1, 1000)
    for sequence in (62, 119, 120, 122):
        recent = [frame for frame in frames if sequence - 60 <= frame.sequence <= sequence]
        assert np.array_equal(rebuild(recent)[-1000:], whole[sequence])


def test_the_learnt_weights_are_used():
    frames = send(pregnancy(4, seed=3).samples_uv)
    assert not np.array_equal(rebuild(frames)[-1000:], Reconstructor().push(frames[-1]))


@each_kind
@given(frame=any_frames())
def test_any_frame_gives_finite_samples_wherever_it_holds_signal(kind, frame):
    reconstructor = Reconstructor(kind)
    for sequence in (0, 1):  # the second sets the weights
        for lead in frame.leads:
            lead.sequence = sequence
        samples = reconstructor.push(frame)
    for lead, row in zip(frame.leads, np.atleast_2d(samples), strict=True):
        invalid = 1000 if lead.flags & FLAG_LEAD_OFF else sum(b - a for a, b in lead.invalid)
        assert np.count_nonzero(~np.isfinite(row)) == invalid


def test_an_unknown_kind_is_named():
    with pytest.raises(ValueError, match=r"'omp'.*sl0 or linear"):
        Reconstructor("omp")
