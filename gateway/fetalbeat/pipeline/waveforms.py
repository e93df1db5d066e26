"""The signal at each stage of the tracker, for people to look at."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.memory import SHORTEST_S
from fetalbeat.detection.survey import Survey
from fetalbeat.detection.watch import LONG_S
from fetalbeat.detection.waveform.excerpt import BLOCK, STEP, Excerpt, decimate
from fetalbeat.detection.waveform.filters import FS, band_pass
from fetalbeat.detection.whole import track_whole
from fetalbeat.reconstruction import Reconstructor
from fetalbeat.reconstruction.selection import sample_entropy
from fetalbeat.results import Floats
from fetalbeat_wire import PROFILES, Frame, decode_frame, encode_frame

MARGIN_S = 2
FETAL_HZ = (8.0, 80.0)


@dataclass(frozen=True)
class Stages:
    """Waveforms in µV at `fs` Hz, NaN in gaps."""

    fs: int
    clean_uv: Floats
    maternal_uv: Floats
    fetal_uv: Floats


def stages(samples_uv: np.ndarray) -> Stages:
    """Split one lead at 1 kHz into the mother's ECG and the rest."""
    length = -(-samples_uv.size // STEP)
    waves = np.full((3, length), np.nan)
    window, block = LONG_S * FS, (LONG_S - 2 * MARGIN_S) * FS
    for first in range(0, length, block):
        start = max(0, min(first - MARGIN_S * FS, length - window))
        part = _split(samples_uv[start * STEP : (start + window) * STEP])
        waves[:, first : first + block] = part[:, first - start : first - start + block]
    return Stages(FS, *waves)


def _split(samples_uv: np.ndarray) -> Floats:
    lead = decimate(samples_uv[None])
    excerpt = Excerpt.of(lead)
    clean = excerpt.clean[0]
    waves = np.stack((clean, np.full(clean.size, np.nan), np.full(clean.size, np.nan)))
    if excerpt.usable_s >= SHORTEST_S:
        survey = Survey(excerpt)
        cast = survey.cast
        waves[1] = 0.0 if cast.mother is None else survey.models[cast.mother][0]
        waves[2] = band_pass(clean - waves[1], *FETAL_HZ)
    waves[:, ~excerpt.usable[0].repeat(BLOCK)] = np.nan
    return waves[:, : lead.shape[1]]


def warm_up() -> None:
    """Compile the kernels, or load them, so that the first frame need not wait."""
    frame = Frame(
        profile=PROFILES["standard"],
        recording="0" * 16,
        sequence=0,
        started_ms=0,
        elapsed_ms=0,
        flags=0,
        uv_per_count=1.0,
        mean=0,
        step=1,
        values=(1, 2, 3) * 83 + (0, 0),
    )
    Reconstructor().push(decode_frame(encode_frame(frame)))
    leads = _two_hearts()
    sample_entropy(leads[0, :1000])
    track_whole(leads[:1])
    track_whole(leads)


def _two_hearts() -> Floats:
    """Two leads of a rough pregnancy, which reach every step of the tracker."""
    time_s = np.arange(20_000) / 1000
    mother = np.sin(np.pi * time_s / 0.8 + 0.2 * np.sin(time_s)) ** 400
    fetus = np.sin(np.pi * time_s / 0.43 + 0.2 * np.cos(time_s)) ** 600
    noise = np.random.default_rng(0).normal(size=(2, time_s.size))
    return np.asarray(np.outer((100, -70), mother) + np.outer((20, 15), fetus) + noise)
