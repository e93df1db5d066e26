"""The figure of ``analyze --plot``: each stage's signal with its beats, the trace, the figures."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from fetalbeat import published
from fetalbeat.files.report.ctg_paper import FETAL, MATERNAL, PAPER_CM, draw_trace
from fetalbeat.pipeline import stages
from fetalbeat.results import Analysis, Floats
from fetalbeat.trace.alerts import describe_alerts
from fetalbeat.trace.summary import summarize
from fetalbeat_wire import FS

_A4_CM = (21.0, 29.7)
_LEFT_CM = 2.0
_WIDTH_CM, _TRACE_CM = PAPER_CM
_STAGES_TOP_CM, _STAGE_CM, _STAGE_PITCH_CM = 2.9, 2.1, 2.85
_TRACE_TOP_CM = 15.2
_FIGURES_TOP_CM = 25.3
_EXCERPT_S = 8
_GUTTER_CM = 1.4
_CONTEXT_S = 30  # on either side of the excerpt, for the filters and the mother's template
_MUTED = "#555555"


@dataclass(frozen=True)
class Sheet:
    """One analysed lead, or a pair."""

    title: str
    read_uv: Callable[[int, int], np.ndarray]
    """Gives the leads × samples that the method got, at 1 kHz, from a start to a stop."""
    analysis: Analysis
    method: str = "tracker"
    labels: tuple[str, ...] = ("",)
    """Of each lead. Two are drawn side by side, for half as long."""


def check_report_path(path: Path) -> None:
    """Raise ValueError if a report could not be written there."""
    if path.suffix.lower() not in (".png", ".pdf"):
        raise ValueError(f"{path} must end in .png or .pdf.")
    if not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: there is no folder {path.parent}.")


def write_report(path: Path, sheets: Sequence[Sheet]) -> list[Path]:
    """Write a PDF with a page for each sheet, or a PNG for each, numbered if there are several."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in another script
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pages:
                for sheet in sheets:
                    draw_sheet(sheet).savefig(pages, format="pdf")
            return [path]
        numbered = [path.with_stem(f"{path.stem}-{n + 1}") for n in range(len(sheets))]
        paths = numbered if len(sheets) > 1 else [path]
        for sheet, place in zip(sheets, paths, strict=True):
            draw_sheet(sheet).savefig(place, format="png", dpi=150)
        return paths


def draw_sheet(sheet: Sheet) -> Figure:
    """Lay out one A4 page."""
    figure = Figure(figsize=(_A4_CM[0] / 2.54, _A4_CM[1] / 2.54))
    analysis = sheet.analysis
    summary = summarize(analysis.fhr_trace_bpm, analysis.fetal_beats_s)
    _write(figure, 0, 1.5, sheet.title, size=min(14, 700 / max(1, len(sheet.title))), weight="bold")
    _write(figure, 0, 2.0, "fetalbeat. For research; not a medical device.", color=_MUTED)
    excerpt_s = _typical_excerpt(analysis, _EXCERPT_S // len(sheet.labels))
    _draw_stages(figure, sheet, excerpt_s)
    draw_trace(_axes(figure, _TRACE_TOP_CM, _TRACE_CM), analysis, summary.events, excerpt_s)
    rows = [
        ("Fetal rate", _rate(analysis.fhr_bpm, analysis.fetal_beats_s)),
        ("Maternal rate", _rate(analysis.mhr_bpm, analysis.maternal_beats_s)),
        *summary.describe(),
        ("Alerts", describe_alerts(analysis.readings)),
    ]
    for number, (label, text) in enumerate(rows):
        top_cm = _FIGURES_TOP_CM + 0.39 * number
        _write(figure, 0, top_cm, label, color=_MUTED)
        _write(figure, 3.8, top_cm, text)
    return figure


def _typical_excerpt(analysis: Analysis, length_s: int) -> tuple[int, int]:
    """The seconds of middling quality, so that the report neither flatters nor maligns the lead."""
    quality = np.array([reading.quality for reading in analysis.readings])
    count = max(1, quality.size // length_s)
    means = np.array([quality[n * length_s :][:length_s].mean() for n in range(count)])
    start_s = length_s * int(np.argsort(means, kind="stable")[count // 2])
    return start_s, min(start_s + length_s, quality.size)


def _draw_stages(figure: Figure, sheet: Sheet, excerpt_s: tuple[int, int]) -> None:
    first_s = max(0, excerpt_s[0] - _CONTEXT_S)
    leads_uv = np.atleast_2d(sheet.read_uv(first_s * FS, (excerpt_s[1] + _CONTEXT_S) * FS))
    pitch_cm = (_WIDTH_CM + _GUTTER_CM) / len(leads_uv)
    for number, (label, lead_uv) in enumerate(zip(sheet.labels, leads_uv, strict=True)):
        column = [
            _axes(figure, top_cm, _STAGE_CM, number * pitch_cm, pitch_cm - _GUTTER_CM)
            for top_cm in (_STAGES_TOP_CM + _STAGE_PITCH_CM * row for row in range(4))
        ]
        name = label[:30] if len(leads_uv) > 1 else "Abdominal lead"
        _draw_lead(column, sheet, name, lead_uv.astype(np.float64), first_s, excerpt_s)


def _draw_lead(
    column: Sequence[Axes],
    sheet: Sheet,
    name: str,
    lead_uv: Floats,
    first_s: int,
    excerpt_s: tuple[int, int],
) -> None:
    start_s, end_s = excerpt_s
    waves, analysis = stages(lead_uv), sheet.analysis
    fetal_uv, fetal_fs = waves.fetal_uv, waves.fs
    if sheet.method not in ("tracker", "maternal-fusion"):
        fetal_uv, fetal_fs = published.detect(sheet.method, lead_uv).fetal_uv, FS
    none = np.empty(0)
    rows = (
        (f"{name}, as received", lead_uv, FS, "black", none),
        ("Without wander and mains", waves.clean_uv, waves.fs, "black", none),
        (
            "The mother's ECG, as estimated, and her beats",
            waves.maternal_uv,
            waves.fs,
            MATERNAL,
            analysis.maternal_beats_s,
        ),
        (
            "The fetal ECG that is left, and its beats",
            fetal_uv,
            fetal_fs,
            FETAL,
            analysis.fetal_beats_s,
        ),
    )
    for axes, (title, wave_uv, fs, colour, beats_s) in zip(column, rows, strict=True):
        shown_uv = wave_uv[(start_s - first_s) * fs : (end_s - first_s) * fs]
        axes.plot(start_s + np.arange(shown_uv.size) / fs, shown_uv, color=colour, linewidth=0.6)
        beats_s = beats_s[(beats_s >= start_s) & (beats_s < end_s)]
        top = axes.get_xaxis_transform()
        axes.plot(beats_s, np.full(beats_s.size, 0.95), "v", ms=3.5, color=colour, transform=top)
        axes.margins(y=0.18)
        axes.set_xlim(start_s, end_s)
        axes.ticklabel_format(useOffset=False)
        axes.set_title(title, loc="left", size=9, pad=3, parse_math=False)
        axes.set_ylabel("µV", size=8)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelbottom=axes is column[-1])
    axes.set_xlabel("seconds", size=8, labelpad=1)


def _axes(
    figure: Figure,
    top_cm: float,
    height_cm: float,
    indent_cm: float = 0,
    width_cm: float = _WIDTH_CM,
) -> Axes:
    wide, high = _A4_CM
    left, bottom = (_LEFT_CM + indent_cm) / wide, 1 - (top_cm + height_cm) / high
    axes = figure.add_axes((left, bottom, width_cm / wide, height_cm / high))
    axes.tick_params(labelsize=7)
    return axes


def _write(
    figure: Figure,
    indent_cm: float,
    top_cm: float,
    text: str,
    *,
    size: float = 9,
    weight: str = "normal",
    color: str = "black",
) -> None:
    x, y = (_LEFT_CM + indent_cm) / _A4_CM[0], 1 - top_cm / _A4_CM[1]
    # A file's name may hold dollar signs, which Matplotlib would read as mathematics.
    figure.text(x, y, text, size=size, weight=weight, color=color, parse_math=False)


def _rate(median_bpm: float | None, beats_s: Floats) -> str:
    return "none found" if median_bpm is None else f"{median_bpm:.0f} bpm, {beats_s.size} beats"
