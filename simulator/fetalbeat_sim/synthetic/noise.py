"""What else an abdominal electrode picks up. Any stretch is the same however it is asked for."""

import numpy as np

from fetalbeat_sim.synthetic.rhythm import BREATHING_HZ, Floats
from fetalbeat_wire import FS

_CHUNK = 4 * FS
_MAINS_HARMONICS = {1: 1.0, 2: 0.08, 3: 0.2}


def _band(low_hz: float, high_hz: float) -> Floats:
    """A band-pass with gentle slopes, which keeps white noise at unit power."""
    times_s = np.arange(-40, 41) / FS
    high, low = (np.exp(-0.5 * (2 * np.pi * hz * times_s) ** 2) for hz in (high_hz, low_hz))
    taps = high / high.sum() - low / low.sum()
    return np.asarray(taps / np.linalg.norm(taps))


_MUSCLE_BAND = _band(10, 110)


def muscle_noise(seed: int, start: int, stop: int) -> Floats:
    """Noise of about unit RMS in the muscles' band, which swells and fades."""
    first, last = start // _CHUNK, (stop + _MUSCLE_BAND.size) // _CHUNK
    chunks = (np.random.default_rng([seed, 1, chunk]) for chunk in range(first, last + 1))
    white = np.concatenate([random.standard_normal(_CHUNK) for random in chunks])
    at = start - first * _CHUNK
    noise = np.convolve(white, _MUSCLE_BAND, "valid")[at : at + stop - start]
    return np.asarray(noise * np.exp(0.25 * _tones((0.023, 0.061, 0.147), seed, start, stop)))


def wander(seed: int, start: int, stop: int) -> Floats:
    """The baseline's slow movement with breathing and posture, of about unit RMS."""
    return _tones((0.013, 0.047, 0.11, BREATHING_HZ, 0.43), seed, start, stop)


def mains(frequency_hz: float, start: int, stop: int) -> Floats:
    """Hum of unit amplitude with harmonics. Like the grid's, its frequency strays by 0.02 Hz."""
    times_s = np.arange(start, stop) / FS
    phase = 2 * np.pi * frequency_hz * times_s + 2 * np.sin(2 * np.pi * 0.01 * times_s)
    return np.asarray(sum(size * np.sin(n * phase) for n, size in _MAINS_HARMONICS.items()))


def _tones(frequencies_hz: tuple[float, ...], seed: int, start: int, stop: int) -> Floats:
    phases = np.random.default_rng([seed, 2]).uniform(0, 2 * np.pi, (len(frequencies_hz), 1))
    waves = np.sin(2 * np.pi * np.outer(frequencies_hz, np.arange(start, stop) / FS) + phases)
    return np.asarray(waves.sum(axis=0) * np.sqrt(2 / len(frequencies_hz)))
