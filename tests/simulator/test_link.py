import numpy as np
from numpy.testing import assert_allclose

from fetalbeat.reconstruction import rebuild
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LAST, decode_frame

LEAD = pregnancy(3.5).samples_uv


def lossless(samples_uv):
    return [decode_frame(frame) for frame in encode_lead(samples_uv, profile="lossless")]


def test_the_last_window_closes_the_recording_and_is_padded_if_partial():
    assert [(f.flags, f.length) for f in lossless(LEAD)[2:]] == [(0, 1000), (FLAG_LAST, 500)]
    assert [(f.flags, f.length) for f in lossless(LEAD[:2000])] == [(0, 1000), (FLAG_LAST, 1000)]


def test_frames_do_not_depend_on_how_the_lead_is_cut_into_blocks():
    blocks = np.split(LEAD, [1, 1000, 1000, 3100])
    assert list(encode_lead(iter(blocks))) == list(encode_lead(LEAD))


def test_invalid_samples_travel_as_gaps():
    lead = LEAD.copy()
    lead[900:2100] = np.nan
    assert_allclose(rebuild(lossless(lead)), lead, atol=0.051)


def test_an_electrode_offset_beyond_the_encoders_range_does_not_clip():
    frames = lossless(LEAD + 300_000)
    assert not any(frame.flags & FLAG_CLIPPING for frame in frames)
    assert np.ptp(rebuild(frames) - LEAD) < 0.11


def test_a_spike_beyond_the_range_is_clipped_and_flagged():
    lead = LEAD.copy()
    lead[1500] = 1e9
    assert [bool(f.flags & FLAG_CLIPPING) for f in lossless(lead)] == [False, True, False, False]


def test_more_short_gaps_than_a_frame_holds_are_bridged_as_a_board_would():
    holed = np.where(np.arange(LEAD.size) % 10 == 5, np.nan, LEAD)
    holed[1200:1230] = np.nan
    rebuilt = rebuild(lossless(holed))[: LEAD.size]
    assert np.flatnonzero(np.isnan(rebuilt)).tolist() == list(range(1200, 1230))
    assert_allclose(rebuilt[2000:], LEAD[2000:], atol=15)
