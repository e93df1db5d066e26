"""Any stretch of a signal at the device's 1 kHz, from any rate."""

import math

import numpy as np

from fetalbeat.files.readers.signal import Floats, Signal
from fetalbeat_wire import FS

_FINE_FS = 8000  # at this rate a straight line between samples errs by under 0.1% at 100 Hz
_LOBES = 12


def resample(signal: Signal, start: int, stop: int) -> Floats:
    """Samples start to stop of the signal at 1 kHz. Invalid samples stay NaN, and do not spread.

    The result does not depend on how a recording is cut into stretches, and the rates need not
    be in any simple ratio: `scipy.signal.resample_poly` offers neither.
    """
    if signal.fs == FS:
        return signal.read(start, stop)
    ratio = signal.fs / FS
    reach = math.ceil(_LOBES * max(ratio, 1))
    first = max(math.floor(start * ratio) - 2 * reach, 0)
    samples = signal.read(first, min(math.ceil(stop * ratio) + 2 * reach, signal.length))
    valid = np.isfinite(samples)
    if not valid.any():
        return np.full(stop - start, np.nan)

    index = np.arange(samples.size)
    bridged = np.pad(np.interp(index, index[valid], samples[valid]), reach, mode="edge")
    most = math.ceil(_FINE_FS / signal.fs)
    phases = next((n for n in range(1, most) if (n * ratio).is_integer()), most)  # few may do
    fine = np.column_stack(
        [np.convolve(bridged, _low_pass(reach, p / phases, ratio), "valid") for p in range(phases)]
    ).ravel()
    positions = np.arange(start, stop) * ratio - first
    result: Floats = np.interp(positions * phases, np.arange(fine.size), fine)
    result[np.interp(positions, index, valid) < 0.5] = np.nan
    return result


def _low_pass(reach: int, shift: float, ratio: float) -> Floats:
    """A windowed sinc that looks ``shift`` of a sample ahead, cut at the lower Nyquist rate."""
    offsets = np.arange(-reach, reach + 1) + shift
    taps = np.sinc(offsets / max(ratio, 1)) * np.cos(np.pi / 2 * offsets / (reach + 1)) ** 4
    return np.asarray(taps / taps.sum())  # exactly 1 at 0 Hz, or an electrode offset would hum
