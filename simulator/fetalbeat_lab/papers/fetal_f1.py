"""The three single-lead papers' tables of fetal F1, on the leads that each selected."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from fetalbeat.published import detect
from fetalbeat_lab.papers import published
from fetalbeat_lab.papers.published import LOST, F1ByLead
from fetalbeat_lab.papers.records import Record, read_record
from fetalbeat_lab.papers.table import Cell, Table
from fetalbeat_lab.scoring.beats import BeatScore, score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import decode_frame

# "A 50 ms window centred on" a beat may mean either.
TOLERANCES_S = (0.05, 0.025)


def double_clustering(data: Path) -> Iterator[Table]:
    """Tables 4 and 5, through the ``paper`` link."""
    for title, leads, f1 in (
        ("Table 4: adfecgdb, first minute", published.DOUBLE_CLUSTERING_4, 98.43),
        ("Table 5: set A", published.DOUBLE_CLUSTERING_5, 97.62),
    ):
        yield _build(data, "double-clustering", title, leads, ("Mean", f1), seconds=60)


def min_max_min(data: Path) -> Iterator[Table]:
    """Table I."""
    title = "Table I: set A (*: the paper's lead is unknown, so this is the best of the rest)"
    yield _build(data, "min-max-min", title, published.MIN_MAX_MIN_1, ("Mean", 97.29))


def max_min_medoids(data: Path) -> Iterator[Table]:
    """Tables 1 and 2."""
    for title, leads, f1 in (
        ("Table 1: adfecgdb", published.MAX_MIN_MEDOIDS_1, 94.11),
        ("Table 2: set A", published.MAX_MIN_MEDOIDS_2, 98.07),
    ):
        yield _build(data, "max-min-medoids", title, leads, ("Pooled", f1))


def _build(
    data: Path,
    method: str,
    title: str,
    leads: F1ByLead,
    total: tuple[str, float],
    *,
    seconds: int | None = None,
) -> Table:
    rows: list[list[Cell]] = []
    scores = []
    for name, published_f1 in leads.items():
        record = read_record(data, name, seconds=seconds)
        others = [n for n in range(1, len(record.leads_uv) + 1) if n not in published_f1]
        for number, f1 in published_f1.items():
            trials = {
                n: _score(method, record, n) for n in (others if number == LOST else [number])
            }
            chosen, score = max(trials.items(), key=lambda trial: trial[1][0].f1)
            label = f"{name} lead {chosen}{'*' if number == LOST else ''}"
            rows.append([label, float(f1), *_figures(score)])
            scores.append(score)
    rows.append([*total, *_total(scores, pooled=total[0] == "Pooled")])
    heading = ["Lead", "Published F1", "F1", "Se", "PPV", "F1 at ±25 ms"]
    return Table(f"{method}, {title}", heading, rows)


def _score(method: str, record: Record, number: int) -> list[BeatScore]:
    lead_uv, frames = record.leads_uv[number - 1], None
    if method == "double-clustering":
        frames = map(decode_frame, encode_lead(lead_uv, profile="paper"))
    beats_s = detect(method, lead_uv, frames=frames).fetal_s
    return [score_beats(beats_s, record.reference_s, tolerance_s=t) for t in TOLERANCES_S]


def _figures(score: list[BeatScore]) -> list[float]:
    wide, narrow = score
    return [wide.f1, wide.se, wide.ppv, narrow.f1]


def _total(scores: list[list[BeatScore]], *, pooled: bool) -> list[float]:
    if pooled:
        return _figures([sum(column, BeatScore()) for column in zip(*scores, strict=True)])
    return [fmean(column) for column in zip(*map(_figures, scores), strict=True)]
