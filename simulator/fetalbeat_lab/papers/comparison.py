"""Every method on the same leads of set A, through each link."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean, median

import numpy as np

from fetalbeat.pipeline import analyze_leads
from fetalbeat.published import detect_in_rows
from fetalbeat.reconstruction import rebuild, rebuild_each
from fetalbeat.results import Floats
from fetalbeat_lab.datasets import UNRELIABLE
from fetalbeat_lab.papers.plot import draw_accuracy_against_bytes
from fetalbeat_lab.papers.published import DOUBLE_CLUSTERING_5
from fetalbeat_lab.papers.records import SET_A, names_in, read_record
from fetalbeat_lab.papers.table import Cell, Table
from fetalbeat_lab.processes import map_in_processes
from fetalbeat_lab.scoring.beats import BeatScore, score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import decode_frame

ProgressBar = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]

LINKS = ("standard", "lossless", "paper")
GATED, UNGATED = "tracker", "tracker, ungated"
METHODS = (GATED, UNGATED, "double-clustering", "min-max-min", "max-min-medoids", "pca-op-merge")
JOINT_METHODS = (GATED, UNGATED, "pca-op-merge")
JOINT = 0  # in place of a lead's number


@dataclass(frozen=True)
class Trial:
    """One method on one lead, or on a record's leads together."""

    method: str
    link: str
    record: str
    lead: int
    score: BeatScore
    cpu_s: float
    bytes_per_s: float

    @property
    def is_selected(self) -> bool:
        """Whether the double-clustering paper's Table 5 has this lead."""
        return self.lead in DOUBLE_CLUSTERING_5.get(self.record, {})


def build(data: Path, plot: Path | None, progress_bar: ProgressBar) -> Iterator[Table]:
    """Compare the methods on the trusted records at hand, and draw the plot if one is asked for."""
    names = [name for name in names_in(data, SET_A) if name not in UNRELIABLE]
    trials: list[Trial] = []
    with progress_bar("Comparing", len(names)) as advance:
        for done, more in enumerate(map_in_processes(partial(_try_record, data), names), 1):
            trials += more
            advance(done)

    def single(method: str, link: str) -> list[Trial]:
        return [t for t in trials if (t.method, t.link) == (method, link) and t.lead != JOINT]

    rows: list[list[Cell]] = []
    for method in METHODS:
        own = single(method, "lossless")
        joint = [t for t in trials if t.method == method and t.lead == JOINT]
        best = [
            max((t for t in own if t.record == name), key=lambda t: t.score.f1) for name in names
        ]
        pooled = sum((t.score for t in own), BeatScore())
        f1s = [_mean_f1(group) for group in (_selected(own), best, own)]
        time_ms = round(1000 * median(t.cpu_s for t in own))
        rows.append(
            [method, *f1s, pooled.se, pooled.ppv, _mean_f1(joint) if joint else "", time_ms]
        )
    heading = [
        "Method",
        "Selected",
        "Best lead",
        "All",
        "Se, all",
        "PPV, all",
        "Joint",
        "ms a lead",
    ]
    count = f"{len(names)} records, {len(own)} leads, {len(_selected(own))} of them selected"
    yield Table(f"Mean fetal F1 on set A with no loss in the link: {count}", heading, rows)

    bytes_per_s = [fmean(t.bytes_per_s for t in single(GATED, link)) for link in LINKS]
    curves = {
        "Selected leads": {m: [_mean_f1(_selected(single(m, k))) for k in LINKS] for m in METHODS},
        "All leads": {m: [_mean_f1(single(m, k)) for k in LINKS] for m in METHODS},
    }
    rows = [[m, *(f1 for curve in curves.values() for f1 in curve[m])] for m in METHODS]
    rows.append(["Bytes a second", *(round(count) for count in bytes_per_s), *[""] * len(LINKS)])
    heading = ["Method", *(f"{leads.split()[0]}, {link}" for leads in curves for link in LINKS)]
    yield Table("Mean fetal F1 through each link", heading, rows)
    if plot:
        draw_accuracy_against_bytes(plot, dict(zip(LINKS, bytes_per_s, strict=True)), curves)


def _selected(trials: Sequence[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.is_selected]


def _mean_f1(trials: Sequence[Trial]) -> float:
    return fmean(trial.score.f1 for trial in trials) if trials else np.nan


def _try_record(data: Path, name: str) -> list[Trial]:
    record = read_record(data, name)

    def attempt(method: str, link: str, lead: int, rows: Floats, bytes_per_s: float) -> Trial:
        began = time.process_time()
        beats_s = _find_fetal_beats(method, rows)
        cpu_s = time.process_time() - began
        score = score_beats(beats_s, record.reference_s)
        return Trial(method, link, name, lead, score, cpu_s, bytes_per_s)

    trials = [attempt(method, "none", JOINT, record.leads_uv, np.nan) for method in JOINT_METHODS]
    for number, lead_uv in enumerate(record.leads_uv, 1):
        for link in LINKS:
            encoded = list(encode_lead(lead_uv, profile=link))
            frames = [decode_frame(frame) for frame in encoded]
            rebuilt, each = rebuild(frames)[None], rebuild_each(frames)
            for method in METHODS:
                rows = (each if method == "double-clustering" else rebuilt).astype(np.float64)
                trials.append(attempt(method, link, number, rows, fmean(map(len, encoded))))
    return trials


def _find_fetal_beats(method: str, rows: Floats) -> Floats:
    if method in (GATED, UNGATED):
        return analyze_leads(rows, gated=method == GATED).fetal_beats_s
    return detect_in_rows(method, rows).fetal_s
