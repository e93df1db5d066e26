"""Cutting beats out of a signal, and laying them back in, at fractions of a sample."""

from functools import lru_cache

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.waveform.filters import median
from fetalbeat.results import Floats

_QRS_REACH = 8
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


@kernel
def typical(rows: Floats, trust: Floats) -> Floats:
    """Each column's weighted mean, less its outliers: the beats of some other rhythm."""
    columns = rows.shape[1]
    middle, spread = np.zeros(columns), np.zeros(columns)
    whole = 1e-30
    for row in range(len(rows)):
        whole += trust[row]
    for _ in range(4):
        total, weights = np.zeros(columns), np.zeros(columns)
        for row in range(len(rows)):
            for i in range(columns):
                off = (rows[row, i] - middle[i]) * spread[i]
                weight = trust[row] / (1 + off * off)
                total[i] += weight * rows[row, i]
                weights[i] += weight
        size = np.zeros(columns)
        for i in range(columns):
            middle[i] = total[i] / (weights[i] + 1e-30)
        for row in range(len(rows)):
            for i in range(columns):
                size[i] += trust[row] * np.sqrt(abs(rows[row, i] - middle[i]))
        for i in range(columns):
            spread[i] = 1 / (3 * (size[i] / whole) ** 2 + 1e-9)  # half the weight at 2 deviations
    return middle


def swing(leads: Floats, beats: Floats, intervals: Floats) -> float:
    """The amplitude of the slow wave between beats that keeps their time, beyond chance."""
    return _swing(leads, beats, median(intervals)) if intervals.size >= 4 else 0.0


@kernel
def _swing(leads: Floats, beats: Floats, period: float) -> float:
    reach, power = int(period / 2), 0.0
    cosine, sine = np.zeros(2 * reach + 1), np.zeros(2 * reach + 1)
    for harmonic in range(1, 4):
        for i in range(_QRS_REACH + 1, reach + 1):
            angle = 2 * np.pi * harmonic * i / period
            cosine[reach + i] = cosine[reach - i] = np.cos(angle) * 2 / period
            sine[reach + i] = np.sin(angle) * 2 / period
            sine[reach - i] = -sine[reach + i]
        for lead in leads:
            along = across = scatter = 0.0
            for beat in beats:
                first, x, y = int(beat + 0.5) - reach, 0.0, 0.0
                for i in range(max(0, -first), min(cosine.size, lead.size - first)):
                    value = lead[np.uint64(first + i)]
                    x, y = x + value * cosine[np.uint64(i)], y + value * sine[np.uint64(i)]
                along, across, scatter = along + x, across + y, scatter + x * x + y * y
            power += max(along * along + across * across - 3 * scatter, 0.0)
    return float(np.sqrt(power) / beats.size)


def off_centre(shape: Floats) -> float:
    """How many samples the middle of the leads' energy lies after their own middle."""
    energy = (shape * shape).sum(axis=0)
    return float(energy @ (np.arange(energy.size) - energy.size // 2) / (energy.sum() + 1e-30))


@lru_cache(maxsize=256)
def taper(length: int, edge: int) -> Floats:
    """Ones that fade in and out over `edge` samples."""
    steps = np.arange(1.0, length + 1)
    ramp: Floats = np.minimum(1.0, np.minimum(steps, steps[::-1]) / (edge + 1))
    return ramp
