"""How much noise there is: at each moment, at each frequency, and at each maternal phase."""

import numpy as np

from fetalbeat.detection.filters import (
    FS,
    band_gain,
    median,
    samples,
    signal_of,
    smooth,
    spectrum_of,
)
from fetalbeat.detection.stacking import around, lay
from fetalbeat.results import Floats

BURST_S = 0.25  # on either side: short enough for a muscle burst, long against one QRS
RESIDUE_S = 0.1  # on either side of a maternal beat, where cancellation leaves most behind
LOADING = 0.02
FLOOR_UV2 = 1e-6


def local_variance(output: Floats, reach_s: float = BURST_S) -> Floats:
    """A running variance that a QRS complex hardly raises."""
    reach = samples(reach_s)
    rough = smooth(np.sqrt(np.abs(output)), reach)
    rough *= rough
    rough *= rough * 2.19  # for Gaussian noise this is now the variance
    clipped = smooth(np.minimum(output * output, 4 * rough), reach) / 0.92
    return clipped + FLOOR_UV2


def residue_variance(output: Floats, background: Floats, maternal: Floats) -> Floats:
    """What the mother's beats add to the `background`, judged from all of them together."""
    if maternal.size < 3:
        return np.zeros(output.size)
    reach = samples(RESIDUE_S)
    power = np.sort(around(output, maternal, reach) ** 2, axis=0)
    # The upper fifth is left out, as fetal beats fall there. Gaussian noise keeps 0.44 below.
    level = power[: -(maternal.size // 5) or None].mean(axis=0) / 0.44
    excess = np.maximum(smooth(level, 2) - median(background[::8]), 0.0)
    return np.abs(lay(np.tile(excess, (maternal.size, 1)), maternal - reach, output.size))


def whiten(residual: Floats, band_hz: tuple[float, float], noise: Floats | None = None) -> Floats:
    """Weigh each frequency of a band by the inverse of its noise."""
    noise = residual if noise is None else noise
    length = samples(0.256)
    segments = noise[: noise.size // length * length].reshape(-1, length) * np.hanning(length)
    power = np.abs(np.fft.rfft(segments, axis=1)) ** 2
    band = band_gain(power.shape[1], *band_hz)
    # A burst counts as much as a quiet moment, and no more.
    loudness = power @ band
    density = (1 / (loudness + median(loudness) + FLOOR_UV2)) @ power
    density += LOADING * (density @ band) / band.sum() + FLOOR_UV2
    spectrum = spectrum_of(residual)
    gain = np.interp(
        np.linspace(0, FS, spectrum.size), np.linspace(0, FS, density.size), density**-0.5
    )
    gain *= band_gain(spectrum.size, *band_hz)
    return signal_of(spectrum * (gain / gain.max()), residual.size)
