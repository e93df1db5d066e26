"""maternal-fusion on nifecgdb, which has the reference beats that its paper lacked."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fetalbeat.published import detect
from fetalbeat.published.maternal_fusion import find_initial_beats
from fetalbeat.published.runner import around_gaps
from fetalbeat.results import Floats
from fetalbeat_cli.papers.published import FUSION_F1, FUSION_INITIAL_F1
from fetalbeat_cli.papers.records import NIFECGDB, Record, names_in, read_record
from fetalbeat_cli.papers.table import Cell, Table
from fetalbeat_sim.scoring import BeatScore, find_holes, score_beats
from fetalbeat_wire import FS

IMPOSSIBLE_INTERVAL_S = 0.3  # 200 bpm, in a woman at rest
SUSPECT_S = 1.0  # on both sides of such an interval


def build(data: Path) -> Iterator[Table]:
    """Score the single-lead stage and the fusion, on the abdominal leads."""
    scores = {name: _score(read_record(data, name)) for name in names_in(data, NIFECGDB)}
    scores["Pooled"] = [sum(column, BeatScore()) for column in zip(*scores.values(), strict=True)]
    rows: list[list[Cell]] = [[name, *(each.f1 for each in row)] for name, row in scores.items()]
    rows.append(["Published, on Challenge data", FUSION_INITIAL_F1, FUSION_F1, "", ""])
    yield Table(
        "maternal-fusion: maternal F1 on nifecgdb (*: not within 1 s of two reference beats that "
        "are under 0.3 s apart)",
        ["Record", "Single leads", "Fusion", "Single leads*", "Fusion*"],
        rows,
    )


def _score(record: Record) -> list[BeatScore]:
    reference_s = record.reference_s
    holes = find_holes(reference_s)
    singles = [
        around_gaps(find_initial_beats, lead[None]).maternal / FS for lead in record.leads_uv
    ]
    fused = [detect("maternal-fusion", record.leads_uv).maternal_s]
    impossible_s = reference_s[1:][np.diff(reference_s) < IMPOSSIBLE_INTERVAL_S]

    def pooled(detections: list[Floats], suspect_s: Floats) -> BeatScore:
        def trusted(beats_s: Floats) -> Floats:
            return beats_s[(np.abs(beats_s[:, None] - suspect_s) > SUSPECT_S).all(axis=1)]

        scores = (score_beats(trusted(d), trusted(reference_s), holes=holes) for d in detections)
        return sum(scores, BeatScore())

    return [
        pooled(d, suspect_s) for suspect_s in (np.empty(0), impossible_s) for d in (singles, fused)
    ]
