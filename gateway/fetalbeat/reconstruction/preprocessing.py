"""Wavelet denoising, baseline removal and the mains notch, on whole stretches at 1 kHz."""

import numpy as np
import pywt

from fetalbeat.results import Floats
from fetalbeat_wire import FS

WAVELET = pywt.Wavelet("db6")
NOISE_LEVELS = 3  # details above 62 Hz
BASELINE_LEVEL = 6  # the approximation below 7.8 Hz: wander, and the P and T waves
MAINS_HZ = (50, 60)
NOTCH_WIDTH_HZ = 1.0
MAD_PER_SIGMA = 0.6745  # of Gaussian noise


def preprocess(signals: Floats) -> Floats:
    """Clean reconstructions, one a row, as the double-clustering paper does before PCA."""
    return notch_mains(wavelet_clean(signals, baseline_level=BASELINE_LEVEL))


def wavelet_clean(signals: Floats, *, baseline_level: int | None, adaptive: bool = False) -> Floats:
    """Soft-threshold the finest details, and drop the approximation at ``baseline_level``.

    The threshold is the universal one, with the noise measured in the finest detail, or, if
    ``adaptive``, in each detail for itself.
    """
    length = signals.shape[-1]
    approximation, details = signals, []
    for _ in range(baseline_level or NOISE_LEVELS):
        approximation, detail = pywt.dwt(approximation, WAVELET)
        details.append(detail)
    for level, detail in enumerate(details[:NOISE_LEVELS]):
        if adaptive or level == 0:
            noise = np.median(np.abs(detail), axis=-1, keepdims=True) / MAD_PER_SIGMA
            threshold = noise * np.sqrt(2 * np.log(length))
        detail -= np.clip(detail, -threshold, threshold)
    if baseline_level:
        approximation[:] = 0
    cleaned: Floats = pywt.waverec([approximation, *reversed(details)], WAVELET)
    return cleaned[..., :length]


def notch_mains(signals: Floats) -> Floats:
    """Remove 50 Hz and 60 Hz, with no phase shift."""
    length = signals.shape[-1]
    frequencies = np.fft.rfftfreq(length, 1 / FS)
    spectrum = np.fft.rfft(signals)
    for mains in MAINS_HZ:
        distance = (frequencies - mains) ** 2
        spectrum *= distance / (distance + (NOTCH_WIDTH_HZ / 2) ** 2)
    return np.fft.irfft(spectrum, length)
