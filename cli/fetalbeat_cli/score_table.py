"""An evaluation's rows as a table, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence

from fetalbeat_cli.terminal import printable
from fetalbeat_lab.evaluation.figures import Row
from fetalbeat_lab.evaluation.leads import Plan

_COLUMNS = {  # the table's heading and decimals
    "tp": ("TP", 0),
    "fp": ("FP", 0),
    "fn": ("FN", 0),
    "se": ("Se", 2),
    "ppv": ("PPV", 2),
    "acc": ("ACC", 2),
    "f1": ("F1", 2),
    "ppa": ("PPA", 1),
    "wrong": ("Wrong", 2),
    "longest_gap_s": ("Gap s", 1),
    "event_4": ("Event 4", 2),
    "event_5": ("Event 5", 2),
    "link_bytes_per_s": ("Bytes/s", 1),
    "snr_db": ("SNR dB", 1),
    "prd": ("PRD", 2),
}
_LEGEND = """\
Beats match within 50 ms. PPA: % of 2 s epochs within 10% of the reference rate. Wrong: % of the
shown epochs that are not. Gap: the longest. A mean leaves out the leads that have no value (-)."""
_SUMMARIES = {
    "best lead": "best lead: each record's highest F1, so chosen with the reference.",
    "chosen lead": "chosen lead: each record's highest quality, as `analyze` chooses.",
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_table(plan: Plan, leads: Sequence[Row], summaries: Sequence[Row]) -> str:
    """Aligned columns, less those that no lead has a value in."""
    names = [name for name in _COLUMNS if any(_value(row[name]) is not None for row in leads)]
    two_hearts = len({row["heart"] for row in leads}) > 1

    def line(first: str, second: str, row: Row) -> list[str]:
        figures = [
            "-" if _value(row[name]) is None else f"{row[name]:.{_COLUMNS[name][1]}f}"
            for name in names
        ]
        second += f" ({row['heart']})" if two_hearts else ""
        return [printable(first), printable(second), *figures]

    heading = ["Record", "Lead", *(_COLUMNS[name][0] for name in names)]
    body = [
        line(f"{row['recording']}{'' if row['reliable'] else '*'}", str(row["lead"]), row)
        for row in leads
    ]
    foot = [line(str(row["summary"]), f"of {row['leads']}", row) for row in summaries]
    widths = [max(map(len, column)) for column in zip(heading, *body, *foot, strict=True)]
    rule = ["-" * width for width in widths]
    lines = [
        "  ".join(
            cell.ljust(width) if at < 2 else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        for cells in (heading, rule, *body, rule, *foot)
    ]
    notes = [text for kind, text in _SUMMARIES.items() if any(kind == row[0] for row in foot)]
    if not all(row["reliable"] for row in leads):
        notes.append("*: the reference is unreliable.")
    return "\n".join([_title(plan, leads), "", *lines, "", _LEGEND, *notes]) + "\n"


def as_csv(leads: Sequence[Row], summaries: Sequence[Row]) -> str:
    """The leads and then the summaries, which have a ``summary`` and no ``recording``."""
    text = io.StringIO()
    names = ["recording", "lead", "heart", "reliable", "summary", "leads", *_COLUMNS]
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    for row in (*leads, *summaries):
        writer.writerow({name: _as_cell(value) for name, value in row.items()})
    return text.getvalue()


def as_json(settings: Mapping[str, object], leads: Sequence[Row], summaries: Sequence[Row]) -> str:
    """One object, with null for a figure that does not apply."""

    def plain(rows: Sequence[Row]) -> list[dict[str, object]]:
        return [{name: _value(value) for name, value in row.items()} for row in rows]

    return json.dumps({**settings, "leads": plain(leads), "summaries": plain(summaries)}) + "\n"


def _title(plan: Plan, leads: Sequence[Row]) -> str:
    chain = plan.chain
    hearts = " and ".join(sorted({str(row["heart"]) for row in leads}))
    parts = [
        f"{hearts.capitalize()} beats by {chain.method}",
        "gated" if chain.gated else "ungated",
        "live" if chain.live else "whole records",
        f"link {chain.link}",
    ]
    if plan.start_s:
        parts.append(f"from {plan.start_s:g} s")
    if plan.end_s < math.inf:
        parts.append(f"up to {plan.end_s:g} s")
    return ", ".join(parts)


def _value(value: str | float) -> str | float | None:
    if isinstance(value, float):
        return round(value, 3) if math.isfinite(value) else None
    return value


def _as_cell(value: str | float) -> str | float | None:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would run a label such as =A1
    return _value(value)
