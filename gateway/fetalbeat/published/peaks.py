"""What the methods look for in a signal, and what they give back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from fetalbeat.results import Floats

Indices = NDArray[np.int64]

NO_BEATS: Indices = np.empty(0, np.int64)

POLARITY_MS = 500  # extremes this far apart are QRS complexes, not the ripples between them


class Found(NamedTuple):
    """One method's result on one stretch of signal."""

    fetal: Indices
    maternal: Indices
    fetal_uv: Floats
    """The waveform that the method takes for the fetus's ECG."""


def local_maxima(signal: Floats) -> Indices:
    """Samples above the one before and not below the one after."""
    return np.flatnonzero((signal[1:-1] > signal[:-2]) & (signal[1:-1] >= signal[2:])) + 1


def peaks_apart(signal: Floats, distance: float, *, height: float | None = None) -> Indices:
    """Local maxima that reach ``height``, with no higher one kept within ``distance``."""
    peaks: Indices = find_peaks(signal, height=height, distance=distance)[0]
    return peaks


def turn_upright(signal: Floats) -> Floats:
    """Flip the signal if its troughs are deeper, on average, than its peaks are high."""
    peaks, troughs = (side[peaks_apart(side, POLARITY_MS)] for side in (signal, -signal))
    return -signal if len(peaks) and len(troughs) and troughs.mean() > peaks.mean() else signal


def max_min_pairs(signal: Floats) -> tuple[Indices, Indices]:
    """Each local maximum that a local minimum follows, and that minimum."""
    maxima, minima = local_maxima(signal), local_maxima(-signal)
    following = np.searchsorted(minima, maxima)
    paired = following < len(minima)
    return maxima[paired], minima[following[paired]]


def highest(signal: Floats, start: float, stop: float) -> int:
    """Where the signal is highest from ``start`` to ``stop``, as far as it reaches."""
    first, last = (min(max(round(end), 0), len(signal) - 1) for end in (start, stop))
    return first + int(np.argmax(signal[first : max(first, last) + 1]))


def snap_to_peaks(signal: Floats, beats: Indices, reach: int) -> Indices:
    """Move each beat to the highest sample within ``reach`` of it."""
    return np.unique([highest(signal, at - reach, at + reach) for at in beats]).astype(np.int64)


def block_maximum(signal: Floats, block: int) -> float:
    """The median of the maxima of blocks: a typical beat's height, if each block holds a beat."""
    return float(np.median(signal[: len(signal) // block * block].reshape(-1, block).max(axis=1)))


def irregularity(beats: Indices) -> float:
    """The mean change from one interval to the next, as a share of the mean interval."""
    intervals = np.diff(beats)
    if len(intervals) < 2:
        return np.inf
    return float(np.abs(np.diff(intervals)).mean() / intervals.mean())


def stack(signal: Floats, beats: Indices, before: int, after: int) -> Floats:
    """One row for each beat, from ``before`` it until ``after`` it; zero beyond the signal."""
    rows: Floats = np.pad(signal, (before, after))[beats[:, None] + np.arange(before + after)]
    return rows


def unstack(rows: Floats, beats: Indices, before: int, background: Floats) -> Floats:
    """Write the rows of ``stack`` over a copy of ``background``; a later row wins an overlap."""
    width = rows.shape[1]
    signal = np.pad(background, (before, width))
    for at, row in zip(beats, rows, strict=True):
        signal[at : at + width] = row
    return signal[before : before + len(background)]


def principal_part(rows: Floats, components: int) -> Floats:
    """The mean row, plus each row's share of the strongest principal components."""
    mean = rows.mean(axis=0)
    centred = rows - mean
    strongest = np.linalg.eigh(centred @ centred.T).eigenvectors[:, -components:]
    part: Floats = mean + strongest @ (strongest.T @ centred)
    return part


def correlations(rows: Floats, template: Floats) -> Floats:
    """Pearson's coefficient of each row with the template; 0 where either is flat."""
    rows, template = rows - rows.mean(axis=-1, keepdims=True), template - template.mean()
    norms = np.linalg.norm(rows, axis=-1) * np.linalg.norm(template)
    coefficients: Floats = rows @ template / np.where(norms > 0, norms, np.inf)
    return coefficients
