"""The mother's beats on nifecgdb, which has the references that maternal-fusion's paper lacked."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fetalbeat.pipeline import analyze_leads, warm_up
from fetalbeat.published import METHODS, MULTI_LEAD, detect
from fetalbeat.published.maternal_fusion import find_initial_beats
from fetalbeat.published.runner import around_gaps
from fetalbeat.results import Floats
from fetalbeat_lab.papers.published import FUSION_F1, FUSION_INITIAL_F1
from fetalbeat_lab.papers.records import NIFECGDB, Record, names_in, read_record
from fetalbeat_lab.papers.table import Cell, Table
from fetalbeat_lab.scoring.beats import BeatScore, find_holes, score_beats
from fetalbeat_wire import FS

IMPOSSIBLE_INTERVAL_S = 0.3  # 200 bpm, in a woman at rest
SUSPECT_S = 1.0  # on both sides of such an interval
STAR = "*: not within 1 s of two reference beats that are under 0.3 s apart"

Finder = Callable[[Floats], Floats]  # from leads to her beats


def build(data: Path) -> Iterator[Table]:
    """Score the fusion beside its single-lead stage, and then beside the other methods."""
    records = {name: read_record(data, name) for name in names_in(data, NIFECGDB)}
    every = list(records.values())
    fusion = partial(_find, "maternal-fusion")
    rows: list[list[Cell]] = [
        [name, *_f1s(_find_initial, group, together=False), *_f1s(fusion, group, together=True)]
        for name, group in [*((name, [one]) for name, one in records.items()), ("Pooled", every)]
    ]
    rows.append(["Published, on Challenge data", FUSION_INITIAL_F1, "", FUSION_F1, ""])
    heading = ["Record", "Single-lead stage", "*", "Fusion", "*"]
    yield Table(f"maternal-fusion: maternal F1 on nifecgdb ({STAR})", heading, rows)

    warm_up()
    minutes = sum(record.leads_uv.size for record in every) / FS / 60
    rows = []
    for method in ("tracker", *METHODS):
        find = partial(_find, method)
        find(every[0].leads_uv[:1, : 10 * FS])  # so that no import is timed
        began = time.process_time()
        alone = _f1s(find, every, together=False)
        cpu_ms = round(1000 * (time.process_time() - began) / minutes)
        takes_several = method in ("tracker", *MULTI_LEAD)
        joint = _f1s(find, every, together=True) if takes_several else ["", ""]
        rows.append([method, *alone, *joint, cpu_ms])
    heading = ["Method", "Each lead", "*", "Joint", "*", "ms a lead-minute"]
    yield Table(f"Pooled maternal F1 on nifecgdb ({STAR})", heading, rows)


def _find(method: str, leads_uv: Floats) -> Floats:
    if method == "tracker":
        return analyze_leads(leads_uv).maternal_beats_s
    return detect(method, leads_uv).maternal_s


def _find_initial(leads_uv: Floats) -> Floats:
    return around_gaps(find_initial_beats, leads_uv).maternal / FS


def _f1s(find: Finder, records: Sequence[Record], *, together: bool) -> Sequence[Cell]:
    """Pooled F1 against the whole references, and against their trustworthy parts."""
    whole = trusted = BeatScore()
    for record in records:
        reference_s, holes = record.reference_s, find_holes(record.reference_s)
        impossible_s = reference_s[1:][np.diff(reference_s) < IMPOSSIBLE_INTERVAL_S]
        for leads_uv in record.leads_uv[None] if together else record.leads_uv[:, None]:
            beats_s = find(leads_uv)
            whole += score_beats(beats_s, reference_s, holes=holes)
            trusted += score_beats(
                _away(beats_s, impossible_s), _away(reference_s, impossible_s), holes=holes
            )
    return whole.f1, trusted.f1


def _away(beats_s: Floats, suspect_s: Floats) -> Floats:
    return beats_s.compress((np.abs(beats_s[:, None] - suspect_s) > SUSPECT_S).all(axis=1))
