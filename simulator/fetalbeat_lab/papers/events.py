"""The pca-op-merge paper's Table 1: Challenge events 4 and 5."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fetalbeat.published.pca_op_merge.chain import find_variants
from fetalbeat.published.runner import bridge
from fetalbeat_lab.papers.published import EVENTS
from fetalbeat_lab.papers.records import Record, read_record
from fetalbeat_lab.papers.table import Cell, Table
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_lab.scoring.challenge import event_4, event_5
from fetalbeat_wire import FS

RECORDS = [f"a{number:02}" for number in range(1, 26)]


def build(data: Path) -> Iterator[Table]:
    """Score the three methods and their merge, each record on its four leads."""
    scores = np.array([score_variants(read_record(data, name)) for name in RECORDS])
    means, medians = np.nanmean(scores, axis=0), np.nanmedian(scores, axis=0)
    rows: list[list[Cell]] = [
        [name, published[0], mean[0], median[0], published[1], mean[1], median[1], mean[2]]
        for (name, published), mean, median in zip(EVENTS.items(), means, medians, strict=True)
    ]
    heading = ["Method"]
    for event in (4, 5):
        heading += [f"Published event {event}", "Mean", "Median"]
    yield Table("pca-op-merge, Table 1: a01 to a25", [*heading, "Mean F1"], rows)


def score_variants(record: Record) -> list[tuple[float, float, float]]:
    """Event 4, event 5 and F1 for each row of the table."""
    found = find_variants(np.array([bridge(lead) for lead in record.leads_uv]))
    variants = (found.pca_clustering, found.pca_rules, found.projection_rules, found.merged.fetal)
    reference_s = record.reference_s
    return [
        (event_4(s, reference_s), event_5(s, reference_s), score_beats(s, reference_s).f1)
        for s in (beats / FS for beats in variants)
    ]
