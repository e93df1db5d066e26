"""The report's trace: both rates on European CTG paper."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from fetalbeat.results import TRACE_PERIOD_S, Analysis
from fetalbeat.trace.baseline import find_baseline
from fetalbeat.trace.conventions import NORMAL_BPM
from fetalbeat.trace.events import Event, EventKind

FETAL, MATERNAL = "#123c69", "#a8500f"
PAPER_CM = (18.0, 8.0)

_PAPER_BPM = (50, 210)  # at 20 bpm a centimetre
_OFF_PAPER_BPM = (48, 212)  # a rate beyond the paper is drawn just outside it, not as a gap
_SHORT_S = 120  # would be a smudge at true scale, and is too short to have a baseline
_EVENT_BPM = 200
_GRID = "#7fa89a"


def draw_trace(
    axes: Axes, analysis: Analysis, events: Sequence[Event], excerpt_s: tuple[int, int]
) -> None:
    """Draw on axes of `PAPER_CM`: at true scale where that fits, and else say what the scale is."""
    fetal_bpm = analysis.fhr_trace_bpm
    unit_s = _draw_paper(axes, fetal_bpm.size * TRACE_PERIOD_S)
    times = np.arange(fetal_bpm.size) * TRACE_PERIOD_S / unit_s
    baseline_bpm = np.where(np.isnan(fetal_bpm), np.nan, find_baseline(fetal_bpm))
    for label, rate_bpm, colour, style, width in (
        ("fetal", fetal_bpm, FETAL, "-", 0.9),
        ("maternal", analysis.mhr_trace_bpm, MATERNAL, "-", 0.5),
        ("baseline", baseline_bpm, "black", "--", 0.5),
    ):
        drawn_bpm = rate_bpm.clip(*_OFF_PAPER_BPM)
        axes.plot(times, drawn_bpm, style, color=colour, lw=width, label=label, clip_on=False)
    for kind, marker in ((EventKind.ACCELERATION, "^"), (EventKind.DECELERATION, "v")):
        peaks = [event.peak_s / unit_s for event in events if event.kind is kind]
        axes.plot(peaks, [_EVENT_BPM + 5] * len(peaks), marker, ms=4, color="black", label=kind)
    for event in events:
        axes.hlines(_EVENT_BPM, event.start_s / unit_s, event.end_s / unit_s, "black", lw=1.2)
    start, end = (time_s / unit_s for time_s in excerpt_s)
    axes.axvspan(start, end, color="#e8c547", alpha=0.3, linewidth=0, label="drawn above")
    axes.legend(loc=(0, -0.17), ncols=6, fontsize=7, frameon=False, borderpad=0)


def _draw_paper(axes: Axes, duration_s: float) -> int:
    """Rule the paper, and return how many seconds its axis counts as one."""
    if duration_s <= _SHORT_S:
        unit_s, unit, ruled, end = 1, "seconds", 10, duration_s
        scale = "stretched to fill the page, which flattens shapes"
    else:
        ruled = math.ceil(duration_s / 60 / PAPER_CM[0])
        unit_s, unit, end = 60, "minutes", ruled * PAPER_CM[0]
        scale = "1 cm/min" if ruled == 1 else f"squeezed to {ruled} min/cm, which steepens shapes"
    axes.set_title(f"Heart rates: 20 bpm/cm, {scale}", loc="left", size=9, pad=5)
    axes.set(xlim=(0, end), ylim=_PAPER_BPM, axisbelow=True)
    axes.set_xlabel(unit, size=8, labelpad=1)
    axes.set_ylabel("bpm", size=8)
    axes.axhspan(*NORMAL_BPM, color="#e4f1ea", zorder=0)
    for axis, step in ((axes.xaxis, ruled), (axes.yaxis, 20)):
        axis.set_major_locator(MultipleLocator(step))
        axis.set_minor_locator(MultipleLocator(step / 2))
    axes.grid(which="major", color=_GRID, linewidth=0.4)
    axes.grid(which="minor", color=_GRID, linewidth=0.2, alpha=0.6)
    axes.tick_params(which="minor", length=0)
    return unit_s
