"""Two leads through the pipeline, with what the board says of each."""

import numpy as np
import pytest

from fetalbeat import Monitor, Reading, Status
from fetalbeat.pipeline import analyze_live
from fetalbeat.pipeline.leads import with_states
from fetalbeat.results import LeadState
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LEAD_OFF, decode_frame
from tests.gateway.pipeline.test_frames import frames_of, run

TRUTH = pregnancy(40, seed=1)
LATER_BEATS_S = TRUTH.fetal_beats_s[TRUTH.fetal_beats_s > 12]
OK, NOISY, SATURATED, OFF = LeadState
BURST_UV = np.random.default_rng(0).normal(0, 300, 8000)


def pair_frames(leads_uv=TRUTH.pair_uv, flags=(0, 0), during=range(0)):
    frames = [decode_frame(frame) for frame in encode_lead(leads_uv)]
    for second in during:
        for lead, flag in zip(frames[second].leads, flags, strict=True):
            lead.flags |= flag
    return frames


@pytest.mark.parametrize("spoiled", [0, 1])
@pytest.mark.parametrize(("flag", "state"), [(FLAG_LEAD_OFF, OFF), (FLAG_CLIPPING, SATURATED)])
def test_the_other_lead_carries_on_without_one_that_is_flagged(spoiled, flag, state):
    leads_uv = TRUTH.pair_uv.copy()
    leads_uv[spoiled, 18_000:26_000] = pregnancy(8, fetal_bpm=170, fetal_uv=300).samples_uv
    flags = [flag * (lead == spoiled) for lead in range(2)]
    analysis = analyze_live(pair_frames(leads_uv, flags, range(18, 26)))
    assert {reading.status for reading in analysis.readings[12:]} == {Status.OK}
    assert score_beats(analysis.fetal_beats_s, LATER_BEATS_S).f1 > 99
    assert [r.leads[spoiled] for r in analysis.readings[17:27]] == [OK, *[state] * 8, OK]
    assert {reading.leads[1 - spoiled] for reading in analysis.readings[12:]} == {OK}


@pytest.mark.parametrize(
    ("flags", "status", "states"),
    [
        ((FLAG_LEAD_OFF, FLAG_LEAD_OFF), Status.LEAD_OFF, (OFF, OFF)),
        ((FLAG_LEAD_OFF, FLAG_CLIPPING), Status.OK, (OFF, SATURATED)),
        ((FLAG_CLIPPING, FLAG_CLIPPING), Status.OK, (SATURATED, SATURATED)),
    ],
)
def test_with_no_sound_lead_one_that_only_touched_its_limit_is_still_used(flags, status, states):
    reading = run(pair_frames(flags=flags, during=[20]))[20]
    assert (reading.status, reading.leads) == (status, states)
    assert (reading.fhr_bpm is None) == (status is Status.LEAD_OFF)


@pytest.mark.parametrize(
    ("spoiled_uv", "status", "states"),
    [
        ((np.nan, None), Status.OK, (OFF, OK)),
        ((None, BURST_UV), Status.OK, (OK, NOISY)),
        ((BURST_UV, BURST_UV[::-1]), Status.NOISY, (NOISY, NOISY)),
        ((0, BURST_UV), Status.NOISY, (OFF, NOISY)),
        ((np.nan, np.nan), Status.NO_DATA, (OFF, OFF)),
    ],
    ids=["one invalid", "one noisy", "both noisy", "flat and noisy", "both invalid"],
)
def test_an_unflagged_lead_is_judged_by_its_signal(spoiled_uv, status, states):
    leads_uv = TRUTH.pair_uv[:, :30_000].copy()
    for lead_uv, spoiled in zip(leads_uv, spoiled_uv, strict=True):
        if spoiled is not None:
            lead_uv[18_000:26_000] = spoiled
    during = analyze_live(pair_frames(leads_uv)).readings[20:24]
    assert {reading.fhr_bpm is not None for reading in during} == {status is Status.OK}
    assert {reading.leads for reading in during if reading.status is status} == {states}


def test_the_boards_word_on_a_lead_goes_over_the_trackers():
    found = Reading(
        time_s=0, status=Status.OK, fhr_bpm=140, mhr_bpm=80, quality=1, leads=(NOISY, OFF)
    )
    assert with_states(found, (OK, SATURATED)).leads == (NOISY, SATURATED)


def test_a_recording_may_change_its_number_of_leads_and_still_be_resumed():
    truth = pregnancy(135, seed=2)
    one, two = frames_of(truth), pair_frames(truth.pair_uv)
    frames = [*one[:15], *two[15:111], one[111], two[112], *one[113:]]
    throughout = run(frames)
    assert [len(reading.leads) for reading in throughout.values()] == [
        len(frame.pair) for frame in frames
    ]
    assert throughout[40].status == throughout[130].status == Status.OK
    assert run(frames, 109) == {n: throughout[n] for n in range(109, 135)}


def test_double_clustering_follows_the_first_lead_that_is_on():
    frames = pair_frames(flags=(FLAG_LEAD_OFF, 0), during=range(24))[:24]
    analysis = analyze_live(frames, method="double-clustering")
    assert score_beats(analysis.fetal_beats_s, LATER_BEATS_S[LATER_BEATS_S < 23]).f1 >= 90
    assert analysis.readings[20].leads == (OFF, OK)


@pytest.mark.parametrize("fs", [1000, 500])
def test_a_monitor_follows_two_leads_however_they_are_divided(fs):
    leads_uv = np.array([pregnancy(40, seed=1, fetal_uv=0).samples_uv, TRUTH.pair_uv[1]])
    leads_uv = leads_uv[:, : 25_500 : 1000 // fs]

    def follow(pieces):
        monitor = Monitor(fs, leads=2)
        parts = np.array_split(leads_uv, pieces, axis=1)
        return [reading for part in parts for reading in monitor.push(part)] + monitor.finish()

    readings = follow(1)
    assert follow(37) == readings
    assert len(readings) == 26
    beats_s = [beat for reading in readings for beat in reading.fetal_beats_s]
    assert score_beats(beats_s, LATER_BEATS_S[LATER_BEATS_S < 25]).f1 > 97


def test_a_monitor_refuses_another_number_of_leads():
    monitor = Monitor(leads=2)
    with pytest.raises(ValueError, match=r"follows 2 leads × samples, .* shape \(1, 10\)"):
        monitor.push(np.zeros(10))
    assert monitor.finish() == []
    for leads in (0, 33, 1.5, "2"):
        with pytest.raises(ValueError, match="whole number from 1 to 32"):
            Monitor(leads=leads)
