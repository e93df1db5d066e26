"""Zero-phase filters, applied to a whole window at once in the frequency domain."""

from functools import lru_cache

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.results import Floats

FS = 250  # Hz. The fetal QRS lies below about 100 Hz, so the tracker needs no more.
WANDER_HZ = 3.0  # breathing and electrode drift lie below
LOWEST_MAINS_HZ = 46.0  # 50 Hz, less a slow sample clock and the skirts of a line that swells
NEIGHBOURHOOD_HZ = 7  # on either side
LINE_HEIGHT = 3.0  # a line has at least this many times the power of its neighbourhood


def samples(seconds: float) -> int:
    """The whole number of samples nearest to a duration."""
    return round(seconds * FS)


def spectrum_of(signal: Floats) -> np.ndarray:
    """Transform a signal, padded so that its end does not wrap into its start."""
    return np.fft.rfft(signal, 1024 * -(-(signal.size + FS) // 1024))


def signal_of(spectrum: np.ndarray, length: int) -> Floats:
    """Undo `spectrum_of`."""
    return np.fft.irfft(spectrum)[:length]


@lru_cache(maxsize=32)
def frequencies(bins: int) -> Floats:
    """The frequency of each bin of a spectrum, in Hz."""
    return np.linspace(1e-9, FS / 2, bins)


@lru_cache(maxsize=128)
def band_gain(bins: int, low_hz: float, high_hz: float) -> Floats:
    """The gain of a second-order Butterworth band-pass, run forwards and backwards."""
    hz = frequencies(bins)
    return 1 / ((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 4))


def band_pass(signal: Floats, low_hz: float, high_hz: float) -> Floats:
    """Keep one band of a signal that is already free of wander."""
    spectrum = spectrum_of(signal)
    return signal_of(spectrum * band_gain(spectrum.size, low_hz, high_hz), signal.size)


def remove_interference(ecg: Floats) -> Floats:
    """Remove wander, and whatever lines the spectrum shows from the mains frequency up.

    Lines are found, not assumed. That covers 50 and 60 Hz, their harmonics, the aliases that the
    link folds those to, and a sample clock that is off.
    """
    edge = samples(0.1)  # whole cycles of both 50 and 60 Hz
    first, last = ecg[:edge].sum() / edge, ecg[-edge:].sum() / edge
    spectrum = spectrum_of(ecg - first - np.arange(ecg.size) * ((last - first) / ecg.size))
    gain = band_gain(spectrum.size, WANDER_HZ, np.inf) * line_gain(spectrum)
    return signal_of(spectrum * gain, ecg.size)


def line_gain(spectrum: np.ndarray) -> Floats:
    """The gain that cuts each spectral line down to its neighbourhood."""
    bins_per_hz = int(2 * spectrum.size / FS)
    power = smooth(spectrum.real**2 + spectrum.imag**2, bins_per_hz // 2) + 1e-12
    first, centres, neighbours = _neighbourhoods(spectrum.size)
    around_centres = power[neighbours]
    around_centres.sort(axis=1)
    hz = frequencies(spectrum.size)
    floor = np.interp(hz[first:], hz[centres], around_centres[:, NEIGHBOURHOOD_HZ])
    gain = np.ones(spectrum.size)
    gain[first:] = np.minimum(1.0, LINE_HEIGHT * floor / power[first:]) ** 2
    return smooth(gain, 1)


@lru_cache(maxsize=32)
def _neighbourhoods(bins: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The first bin that may hold a line; a bin each hertz from it; and their neighbours."""
    first, step = int(2 * bins * LOWEST_MAINS_HZ / FS), int(2 * bins / FS)
    centres = np.arange(first, bins, step)
    offsets = step * np.arange(-NEIGHBOURHOOD_HZ, NEIGHBOURHOOD_HZ + 1)
    return first, centres, np.clip(centres[:, None] + offsets, 0, bins - 1)


@kernel
def smooth(values: Floats, reach: int) -> Floats:
    """The mean over `reach` samples on either side, or as many of them as there are."""
    total = np.zeros(values.size + 1)
    for i in range(values.size):
        total[i + 1] = total[i] + values[i]
    mean = np.zeros(values.size)
    for i in range(values.size):
        start, stop = max(0, i - reach), min(values.size, i + reach + 1)
        mean[i] = (total[np.uint64(stop)] - total[np.uint64(start)]) / (stop - start)
    return mean


def median(values: Floats) -> float:
    """The upper median: several times as quick as NumPy's on the short arrays used here."""
    ordered = values.copy()
    ordered.partition(values.size // 2)
    return float(ordered[values.size // 2])
