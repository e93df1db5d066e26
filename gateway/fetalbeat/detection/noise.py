"""How much noise there is: at each moment, at each frequency, and at each maternal phase."""

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.filters import band_gain, frequencies, median, samples, smooth
from fetalbeat.detection.stacking import around, lay
from fetalbeat.results import Floats

BURST_S = 0.25  # on either side: short enough for a muscle burst, long against one QRS
RESIDUE_S = 0.1  # on either side of a maternal beat, where cancellation leaves most behind
LOADING = 0.005  # of the band's mean noise, so that an empty frequency is not raised without end
SURE_EXCESS = 1.2  # times the background: less is the scatter of the estimate
FLOOR_UV2 = 1e-6
_SEGMENT = np.hanning(samples(0.256))  # resolves the noise's colour to 4 Hz


def local_variance(output: Floats, reach_s: float = BURST_S) -> Floats:
    """A running variance that a QRS complex hardly raises."""
    return _local_variance(output, samples(reach_s))


@kernel
def _local_variance(output: Floats, reach: int) -> Floats:
    values = np.zeros(output.size)
    for i in range(output.size):
        values[i] = np.sqrt(abs(output[i]))
    rough = smooth(values, reach)
    for i in range(output.size):
        gaussian = 2.19 * (rough[i] * rough[i]) ** 2  # the variance, were the noise Gaussian
        values[i] = min(output[i] * output[i], 4 * gaussian) / 0.92 + FLOOR_UV2
    return smooth(values, reach)


def variance_with_residue(output: Floats, maternal: Floats) -> Floats:
    """The running variance, raised by what the mother's beats typically leave behind."""
    background = local_variance(output)
    level = median(background[::16])
    if maternal.size < 3:
        return background
    reach = samples(RESIDUE_S)
    power = np.sort(around(output, maternal, reach) ** 2, axis=0)
    # The upper fifth is left out, as fetal beats fall there. Gaussian noise keeps 0.44 below.
    kept = maternal.size - maternal.size // 5
    excess = np.maximum(
        smooth(power[:kept].sum(axis=0) / (0.44 * kept), 2) - SURE_EXCESS * level, 0.0
    )
    return background + np.abs(
        lay(excess[None].repeat(maternal.size, axis=0), maternal - reach, output.size)
    )


def whitening_gain(noise: Floats, bins: int, band_hz: tuple[float, float]) -> Floats:
    """The gain that makes noise equally loud at each frequency of a band."""
    length = _SEGMENT.size
    segments = noise[: noise.size // length * length].reshape(-1, length) * _SEGMENT
    power = np.abs(np.fft.rfft(segments, axis=1)) ** 2
    band = band_gain(power.shape[1], *band_hz)
    # A burst counts as much as a quiet moment, and no more.
    loudness = power @ band
    density = (1 / (loudness + median(loudness) + FLOOR_UV2)) @ power
    density += LOADING * (density @ band) / band.sum() + FLOOR_UV2
    gain = np.interp(frequencies(bins), frequencies(density.size), density**-0.5)
    gain *= band_gain(bins, *band_hz)
    scaled: Floats = gain / gain.max()
    return scaled
