"""The whole default chain: against wfdb's XQRS, and against itself at ten times the length."""

from collections.abc import Iterator

import numpy as np
from wfdb.processing import xqrs_detect

from fetalbeat.pipeline import analyze_leads, analyze_live
from fetalbeat.reconstruction import rebuild
from fetalbeat.results import Analysis, Floats
from fetalbeat_lab.benchmarks.minute import Minute, cpu_time
from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import FS, decode_frame

FOUND_HER_F1 = 90  # a baseline that finds nobody would prove nothing
R_WAVE_TOLERANCE_S = 0.1  # the two detectors may mark different points of her QRS complex


def measure(minute: Minute) -> Iterator[Result]:
    """Time each stage, and the chain as a whole against XQRS finding the mother alone."""
    samples_uv = minute.samples_uv
    encode_s, encoded = cpu_time(lambda: list(encode_lead(samples_uv)))
    decode_s, frames = cpu_time(lambda: [decode_frame(frame) for frame in encoded])
    rebuild_s, rebuilt_uv = cpu_time(lambda: rebuild(frames))
    detect_s, _ = cpu_time(lambda: analyze_leads(rebuilt_uv))
    live_s, _ = cpu_time(lambda: analyze_live(frames))
    for stage, cpu_s in (
        ("Encode", encode_s),
        ("Decode", decode_s),
        ("Reconstruct", rebuild_s),
        ("Find both hearts", detect_s),
        ("Reconstruct and find both hearts frame by frame, as the gateway does", live_s),
    ):
        yield Result(stage, f"{1000 * cpu_s:.1f} ms")

    whole_s, analysis = cpu_time(lambda: _run(samples_uv))
    xqrs_s, peaks = cpu_time(lambda: xqrs_detect(samples_uv, FS, verbose=False))
    agreed = score_beats(peaks / FS, analysis.maternal_beats_s, tolerance_s=R_WAVE_TOLERANCE_S)
    found_her = agreed.f1 >= FOUND_HER_F1
    yield Result(
        "XQRS finds the mother",
        f"F1 {agreed.f1:.1f} against the chain's {len(analysis.maternal_beats_s)} beats of hers",
        f"≥ {FOUND_HER_F1}",
        found_her,
    )
    ratio = xqrs_s / whole_s
    f1 = score_beats(analysis.fetal_beats_s, minute.fetal_beats_s).f1
    yield Result(
        "The whole chain",
        f"{ratio:.1f} times as fast as XQRS ({1000 * whole_s:.0f} ms against "
        f"{1000 * xqrs_s:.0f}), fetal F1 {f1:.2f}",
        "≥ 5 times",
        ratio >= 5 if found_her else None,
    )


def measure_length(minute: Minute) -> Iterator[Result]:
    """Time the chain on the minute, and on the minute repeated ten times."""
    ten_minutes_uv = np.tile(minute.samples_uv, 10)
    one_s, _ = cpu_time(lambda: _run(minute.samples_uv))
    ten_s, _ = cpu_time(lambda: _run(ten_minutes_uv))
    yield Result(
        "Ten minutes against one",
        f"{ten_s / one_s:.1f} times the CPU ({1000 * ten_s:.0f} ms against {1000 * one_s:.0f})",
        "≤ 12 times",
        ten_s <= 12 * one_s,
    )


def _run(samples_uv: Floats) -> Analysis:
    return analyze_leads(rebuild(map(decode_frame, encode_lead(samples_uv))))
