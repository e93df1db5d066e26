"""A filter's output as evidence for or against a beat."""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.compiled import kernel
from fetalbeat.results import Floats

TAILS = 8.0  # degrees of freedom of the noise: abdominal noise has outliers
HEIGHT_SPREAD = 0.2  # breathing and movement change a beat's height by about this share


@dataclass(frozen=True)
class Match:
    """For every sample: a filter's output, its variance in noise, and its value at a beat."""

    output: Floats
    variance: Floats
    expected: Floats

    def visibility(self, at: np.ndarray) -> Floats:
        """How many noise units tall a beat would be at the given samples."""
        heights: Floats = self.expected[at] / np.sqrt(self.variance[at])
        return heights


@kernel
def odds_of_beat(output: Floats, variance: Floats, expected: Floats, most: float) -> Floats:
    """The likelihood ratio of a beat to noise alone, both Student-t, and `most` at the most."""
    odds = np.zeros(output.size)
    for i in range(output.size):
        spread = variance[i] + (HEIGHT_SPREAD * expected[i]) ** 2
        as_noise = 1 + output[i] ** 2 / (TAILS * variance[i])
        as_beat = 1 + (output[i] - expected[i]) ** 2 / (TAILS * spread)
        ratio = as_noise / as_beat  # to the power (TAILS + 1) / 2:
        odds[i] = min(most, (ratio * ratio) ** 2 * np.sqrt(ratio * variance[i] / spread))
    return odds
