"""A floor for each method, on a few of the leads that its paper used."""

import numpy as np
import pytest

from fetalbeat.published import detect
from fetalbeat.published.maternal_fusion import find_initial_beats
from fetalbeat_lab.papers.events import score_variants
from fetalbeat_lab.papers.records import read_record
from fetalbeat_lab.scoring.beats import find_holes, score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import decode_frame


@pytest.mark.parametrize(
    ("method", "floor", "leads"),
    [
        ("double-clustering", 97, [("r04", 2), ("a01", 1), ("a23", 3), ("a44", 2)]),
        ("min-max-min", 96, [("a05", 4), ("a12", 2), ("a36", 3), ("a72", 3)]),
        ("max-min-medoids", 96, [("r08", 4), ("a05", 4), ("a36", 4), ("a55", 2)]),
    ],
)
def test_a_single_lead_method_keeps_its_f1(data, method, floor, leads):
    f1s = []
    for name, number in leads:
        record = read_record(data, name, seconds=60)
        lead = record.leads_uv[number - 1]
        frames = map(decode_frame, encode_lead(lead, profile="paper"))
        f1s.append(score_beats(detect(method, lead, frames=frames).fetal_s, record.reference_s).f1)
    assert np.mean(f1s) >= floor


@pytest.mark.parametrize("name", ["ecgca300", "ecgca473"])
def test_maternal_fusion_finds_the_mother_and_beats_its_single_leads(data, name):
    record = read_record(data, name)

    def f1(beats_s):
        return score_beats(beats_s, record.reference_s, holes=find_holes(record.reference_s)).f1

    found = detect("maternal-fusion", record.leads_uv)
    singles = [f1(find_initial_beats(lead[None]).maternal / 1000) for lead in record.leads_uv]
    assert f1(found.maternal_s) >= max(99.5, np.mean(singles))
    assert len(found.fetal_s) == 0


def test_pca_op_merge_keeps_its_scores(data):
    scores = np.mean([score_variants(read_record(data, n)) for n in ("a01", "a03", "a13")], axis=0)
    event_4, event_5, f1 = scores[-1]
    assert event_4 <= 5
    assert event_5 <= 4.05
    assert f1 >= 98
    assert scores[:, 2].min() >= 90
