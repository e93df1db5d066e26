"""Recordings with no fetal reference: leads are held against each other."""

from itertools import combinations
from statistics import fmean

import numpy as np

from fetalbeat.files.readers import read_reference
from fetalbeat_lab.scoring.beats import BeatScore, find_holes, score_beats
from tests.accuracy.material import leads_of, whole


def agreement(first, second):
    """Score one lead's fetal beats against another's, in the seconds where both show a rate."""
    shown = [
        pair
        for pair in zip(first.readings, second.readings, strict=True)
        if all(reading.fhr_bpm for reading in pair)
    ]
    beats = [[beat for pair in shown for beat in pair[side].fetal_beats_s] for side in (0, 1)]
    return score_beats(*beats) if len(shown) >= 10 else None


def test_the_mother_is_found_and_the_leads_agree_on_the_fetus(data):
    maternal, pairs = [], []
    for path in sorted((data / "nifecgdb").glob("*.edf")):
        reference = read_reference(str(path))
        analyses = [whole(lead) for lead in leads_of(path, "Abdomen").values()]
        for analysis in analyses:
            found, holes = analysis.maternal_beats_s, find_holes(reference)
            maternal.append(score_beats(found, reference, holes=holes).f1)
        pairs += filter(None, (agreement(*pair) for pair in combinations(analyses, 2)))
    pooled, worst = sum(pairs, BeatScore()).f1, min(pair.f1 for pair in pairs)
    print(f"{len(maternal)} leads: mean maternal F1 {fmean(maternal):.2f}")
    print(f"{len(pairs)} pairs of leads: pooled F1 {pooled:.2f}, worst {worst:.2f}")
    # The aim is 99.5, but in two bursts of artefact the reference marks beats 0.1 s apart.
    assert fmean(maternal) >= 98.5
    assert pooled >= 97


def test_a_real_arrhythmia_survives(data):
    leads = leads_of(data / "nifeadb" / "ARR_07", "Abdomen")
    premature = []
    for label in ("Abdomen_4", "Abdomen_5"):
        beats = whole(leads[label]).fetal_beats_s
        intervals = np.diff(beats)
        premature.append(beats[1:][intervals < 0.8 * np.median(intervals)])
    same = score_beats(*premature)
    print(f"premature beats: {premature[0].size} and {premature[1].size}, {same.tp} in both")
    assert same.tp >= 120
    assert same.f1 >= 90
