"""The library's two entry points."""

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat.detection.live import LiveTracker
from fetalbeat.pipeline.resampling import Resampler
from fetalbeat.pipeline.whole import analyze_leads
from fetalbeat.results import Analysis, Reading
from fetalbeat_wire import FS

MOST_LEADS = 32


def analyze(samples_uv: ArrayLike, fs: float = 1000, *, method: str = "tracker") -> Analysis:
    """Find both hearts in a whole recording of abdominal ECG.

    `samples_uv` is one lead, or leads × samples to be analysed together, in µV with NaN for an
    invalid sample. `fs` is from 125 to 8000 Hz. Only the default method is gated.
    """
    leads = _as_leads(samples_uv)
    if leads.size == 0:
        raise ValueError("samples_uv is empty")
    resampler = Resampler(fs)
    if fs != FS:
        leads = np.concatenate((resampler.push(leads), resampler.finish()), axis=1)
    return analyze_leads(leads, method=method)


class Monitor:
    """Follows one abdominal lead, or several together, as the samples come, in bounded memory.

    The readings are the same however the samples are divided among the calls.
    """

    def __init__(self, fs: float = 1000, *, leads: int = 1) -> None:
        if not isinstance(leads, int | np.integer) or not 1 <= leads <= MOST_LEADS:
            raise ValueError(
                f"leads is {leads!r}, but must be a whole number from 1 to {MOST_LEADS}"
            )
        self._resampler = Resampler(fs, leads)
        self._tracker = LiveTracker()
        self._waiting = np.zeros((leads, 0), np.float32)
        self._second = 0
        self._finished = False

    def push(self, samples_uv: ArrayLike) -> list[Reading]:
        """Add samples in µV, NaN for a gap, and get the new readings: one for each second.

        Several leads come as leads × samples.
        """
        if self._finished:
            raise ValueError("this monitor is finished; make a new one for a new recording")
        leads = _as_leads(samples_uv)
        if len(leads) != (count := len(self._waiting)):
            followed = "one lead" if count == 1 else f"{count} leads × samples"
            raise ValueError(
                f"this monitor follows {followed}, but samples_uv has shape {leads.shape}"
            )
        return self._feed(self._resampler.push(leads))

    def finish(self) -> list[Reading]:
        """End the recording, and get the readings of its last seconds."""
        if self._finished:
            return []
        self._finished = True
        readings = self._feed(self._resampler.finish())
        count, waiting = self._waiting.shape
        padding = np.full((count, -waiting % FS), np.nan, np.float32)
        return readings + self._feed(padding) + self._tracker.finish()

    def _feed(self, leads: np.ndarray) -> list[Reading]:
        waiting = np.concatenate((self._waiting, leads), axis=1, dtype=np.float32)
        whole = waiting.shape[1] // FS * FS
        readings = []
        for start in range(0, whole, FS):
            readings += self._tracker.push(self._second, waiting[:, start : start + FS].copy())
            self._second += 1
        self._waiting = waiting[:, whole:].copy()
        return readings


def _as_leads(samples_uv: ArrayLike) -> np.ndarray:
    try:
        with np.errstate(over="ignore"):  # what overflows is no ECG, and becomes a gap
            samples = np.ma.asarray(samples_uv, dtype=np.float32).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"samples_uv must be an array of numbers: {error}") from None
    leads: np.ndarray = np.atleast_2d(samples)
    if leads.ndim != 2 or len(leads) > MOST_LEADS:
        raise ValueError(
            f"samples_uv has shape {leads.shape}, but must be one lead, or up to {MOST_LEADS} "
            "leads × samples. If it is samples × leads, transpose it."
        )
    return np.where(np.isinf(leads), np.nan, leads) if np.isinf(leads).any() else leads
