"""Cutting beats out of a signal, and laying them back in, at fractions of a sample."""

from functools import lru_cache

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.results import Floats

_TAPS = 8
_PHASES = 64
_offsets = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
_KERNELS = np.sinc(_offsets) * np.sinc(_offsets / (_TAPS // 2))  # Lanczos
_KERNELS /= _KERNELS.sum(axis=1, keepdims=True)


@kernel
def cut(signal: Floats, starts: Floats, length: int) -> Floats:
    """One row of `length` samples from each start. Beyond the signal's ends there are zeros."""
    rows = np.zeros((starts.size, length))
    for row in range(starts.size):
        whole = int(np.floor(starts[row]))
        phase = int((starts[row] - whole) * _PHASES + 0.5)
        for tap in range(_TAPS):
            first, weight = whole + tap - (_TAPS // 2 - 1), _KERNELS[phase, tap]
            for i in range(max(0, -first), min(length, signal.size - first)):
                rows[row, np.uint64(i)] += weight * signal[np.uint64(first + i)]
    return rows


@kernel
def lay(rows: Floats, starts: Floats, length: int) -> Floats:
    """A signal of `length` samples that holds each row at its start."""
    signal = np.zeros(length)
    for row in range(starts.size):
        whole = int(np.floor(starts[row]))
        phase = int((starts[row] - whole) * _PHASES + 0.5)
        for tap in range(_TAPS):
            first, weight = whole + tap - (_TAPS // 2 - 1), _KERNELS[phase, tap]
            for i in range(max(0, -first), min(rows.shape[1], length - first)):
                signal[np.uint64(first + i)] += weight * rows[row, np.uint64(i)]
    return signal


def around(signal: Floats, beats: Floats, reach: int) -> Floats:
    """One row a beat, from `reach` samples before it to as many after."""
    return cut(signal, beats - reach, 2 * reach + 1)


def typical(rows: Floats) -> Floats:
    """The mean of each column's middle three fifths, which the other heart's beats miss."""
    trim = len(rows) // 5
    middle: Floats = np.sort(rows, axis=0)[trim : len(rows) - trim].sum(axis=0)
    middle /= len(rows) - 2 * trim
    return middle


def off_centre(shape: Floats) -> float:
    """How many samples the middle of a shape's energy lies after its own middle."""
    energy = shape * shape
    return float(energy @ (np.arange(shape.size) - shape.size // 2) / (energy.sum() + 1e-30))


@lru_cache(maxsize=256)
def taper(length: int, edge: int) -> Floats:
    """Ones that fade in and out over `edge` samples."""
    steps = np.arange(1.0, length + 1)
    ramp: Floats = np.minimum(1.0, np.minimum(steps, steps[::-1]) / (edge + 1))
    return ramp
