"""Floors on real recordings, through the standard link and after the gate.

Each test prints its figures; `pytest tests/accuracy -rP` shows them.
"""

import csv
from statistics import fmean

import numpy as np

from fetalbeat import analyze
from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import BeatScore, score_beats
from tests.accuracy.material import ctg_trace, hybrid, leads_of, live, scalp_beat, whole

# The leads that the double-clustering paper picked for its Table 5.
SELECTED = (
    "a01:1 a03:2 a04:1 a05:1 a12:124 a15:1 a19:24 a20:4 a22:1 a23:234 a24:234 a25:4 a35:123 "
    "a44:1234 a49:23 a65:24 a72:123"
)


def test_set_a_on_selected_best_and_all_leads(trusted):
    scores = {
        name: [score_beats(whole(lead).fetal_beats_s, reference) for lead in leads]
        for name, (leads, reference) in trusted.items()
    }
    selected = [
        scores[pick[:3]][int(lead) - 1].f1 for pick in SELECTED.split() for lead in pick[4:]
    ]
    best = fmean(max(score.f1 for score in leads) for leads in scores.values())
    pooled = sum((score for leads in scores.values() for score in leads), BeatScore())
    print(f"{len(selected)} selected leads: mean F1 {fmean(selected):.2f}")
    print(
        f"{len(scores)} records: best lead F1 {best:.2f}; PPV {pooled.ppv:.2f} Se {pooled.se:.2f}"
    )
    assert len(selected) == 33
    assert fmean(selected) >= 99.5
    assert best >= 98
    assert pooled.ppv >= 99.8
    assert pooled.se >= 83


def test_every_abdominal_lead_of_five_labours(data):
    scores = [
        score_beats(whole(lead).fetal_beats_s, read_reference(str(path))).f1
        for path in sorted((data / "adfecgdb").glob("*.edf"))
        for lead in leads_of(path, "Abdomen").values()
    ]
    print(f"{len(scores)} leads: mean F1 {fmean(scores):.2f}")
    assert len(scores) == 20
    assert fmean(scores) >= 99


def test_four_leads_together(trusted):
    scores = [
        score_beats(analyze(leads).fetal_beats_s, reference).f1
        for leads, reference in trusted.values()
    ]
    print(f"{len(scores)} records: mean F1 {fmean(scores):.2f}")
    assert fmean(scores) >= 99


def test_live_is_nearly_as_good_as_the_whole_record(trusted):
    """A faint fetus takes tens of seconds to show, and only a whole record can look back."""
    f1 = np.array(
        [
            [score_beats(run(lead).fetal_beats_s, truth[truth > 15]).f1 for run in (whole, live)]
            for leads, truth in trusted.values()
            for lead in leads
        ]
    )
    on_whole, on_live = f1.mean(axis=0)
    print(f"{len(f1)} leads: mean F1 {on_whole:.2f} on whole records and {on_live:.2f} live")
    assert on_live >= 81
    assert on_whole - on_live <= 3
    assert np.median(f1[:, 0] - f1[:, 1]) == 0


def test_decelerations_are_followed_live(data):
    """The deepest marked deceleration of each trace, with 30 s before it."""
    chests = [
        lead[:140_000]
        for path in sorted((data / "nifecgdb").glob("*.edf"))
        for lead in leads_of(path, "Thorax").values()
    ]
    scalps = [scalp_beat(path) for path in sorted((data / "adfecgdb").glob("*.edf"))]
    marked = {}
    with (data / "ctu-uhb" / "events.csv").open() as file:
        for row in csv.DictReader(file):
            if row["event"] == "DEC" and row["start_sample"] and row["end_sample"]:
                span = int(row["start_sample"]), int(row["end_sample"])
                marked.setdefault(row["record"], []).append(span)

    pooled, lowest = BeatScore(), []
    for number, (record, spans) in enumerate(sorted(marked.items())):
        trace = ctg_trace(data / "ctu-uhb" / record)
        depths = {(a, b): np.median(trace[a:b]) for a, b in spans if 120 < a < trace.size - 440}
        start, end = min(depths, key=depths.get)
        end = min(end, start + 420)
        rate = trace[start - 120 : end + 20]
        chest = chests[number % len(chests)][: rate.size * 250]
        samples, beats = hybrid(chest, scalps[number % len(scalps)], rate)
        inside = beats[(beats > 30) & (beats < 30 + (end - start) / 4)]
        pooled += score_beats(live(samples).fetal_beats_s, inside)
        lowest.append(rate.min())
    print(
        f"{len(lowest)} decelerations: Se {pooled.se:.2f} PPV {pooled.ppv:.2f} F1 {pooled.f1:.2f}"
    )
    assert min(lowest) == 60
    assert pooled.f1 >= 97
