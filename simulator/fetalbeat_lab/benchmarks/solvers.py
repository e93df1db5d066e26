"""Reconstruction: SL0 against its textbook form, and the linear option beside SL0."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.signal import butter, sosfiltfilt

from fetalbeat.pipeline import analyze_leads
from fetalbeat.reconstruction import KINDS, rebuild, rebuild_each
from fetalbeat.reconstruction.preprocessing import preprocess
from fetalbeat.reconstruction.selection import select_weights
from fetalbeat.results import Floats
from fetalbeat_lab.benchmarks.minute import Minute, cpu_time
from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.benchmarks.textbook import TextbookSolver
from fetalbeat_lab.scoring.beats import score_beats
from fetalbeat_lab.scoring.fidelity import snr_db
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import FS, WINDOW, Frame, decode_frame

PAPER_WINDOWS = 15  # the textbook form takes most of a second for each
ECG_BAND_HZ = (5, 100)


def measure(minute: Minute) -> Iterator[Result]:
    """Time both forms of SL0 on both links, then both kinds of reconstruction."""
    paper, standard = (
        [decode_frame(frame) for frame in encode_lead(minute.samples_uv, profile=profile)]
        for profile in ("paper", "standard")
    )
    speed, ours, textbook = _race(paper[:PAPER_WINDOWS], least_ratio=30)
    yield speed
    sent_uv = minute.samples_uv[: PAPER_WINDOWS * WINDOW]
    ours_db, textbook_db = (np.array([snr_db(sent_uv, row) for row in r]) for r in (ours, textbook))
    yield Result(
        "SL0 × 3, paper link, SNR of each dictionary",
        f"{_listed(ours_db)} dB against the textbook's {_listed(textbook_db)}",
        "within 1 dB",
        bool(np.abs(ours_db - textbook_db).max() <= 1),
    )

    speed, _, textbook = _race(standard, least_ratio=50)
    yield speed
    ours_f1 = _f1(minute, rebuild(standard).astype(np.float64))
    textbook_f1 = _f1(minute, select_weights(preprocess(textbook)) @ textbook)
    yield Result(
        "SL0 × 3, standard link, F1",
        f"{ours_f1:.2f} against the textbook's {textbook_f1:.2f}",
        "no lower",
        not ours_f1 < textbook_f1,
    )

    for frames in (standard, paper):
        for kind in KINDS:
            yield _kind(minute, frames, kind)


def _race(frames: list[Frame], *, least_ratio: int) -> tuple[Result, Floats, Floats]:
    solver = TextbookSolver(frames[0].profile)
    textbook_s, textbook = cpu_time(lambda: np.hstack([solver.solve(f) for f in frames]), runs=1)
    ours_s, ours = cpu_time(lambda: rebuild_each(frames))
    ratio = textbook_s / ours_s
    result = Result(
        f"SL0 × 3, {frames[0].profile.name} link, speed",
        f"{ratio:.0f} times the textbook's ({1000 * ours_s / len(frames):.2f} ms a window "
        f"against {1000 * textbook_s / len(frames):.0f})",
        f"≥ {least_ratio} times",
        ratio >= least_ratio,
    )
    return result, ours.astype(np.float64), textbook


def _kind(minute: Minute, frames: list[Frame], kind: str) -> Result:
    cpu_s, rebuilt = cpu_time(partial(rebuild, frames, kind=kind), runs=3)
    rebuilt_uv = rebuilt.astype(np.float64)
    band = butter(4, ECG_BAND_HZ, "bandpass", fs=FS, output="sos")
    in_band_db = snr_db(sosfiltfilt(band, minute.samples_uv), sosfiltfilt(band, rebuilt_uv))
    return Result(
        f"--reconstruction {kind}, {frames[0].profile.name} link",
        f"{1000 * cpu_s / len(frames):.3f} ms a window, SNR {in_band_db:.1f} dB in "
        f"{ECG_BAND_HZ[0]}–{ECG_BAND_HZ[1]} Hz, F1 {_f1(minute, rebuilt_uv):.2f}",
    )


def _f1(minute: Minute, rebuilt_uv: Floats) -> float:
    return score_beats(analyze_leads(rebuilt_uv).fetal_beats_s, minute.fetal_beats_s).f1


def _listed(figures: Floats) -> str:
    return ", ".join(f"{figure:.1f}" for figure in figures)
