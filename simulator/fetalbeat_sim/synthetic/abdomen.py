"""An abdominal lead, and a second from the flank: two hearts, wander, mains and muscle noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fetalbeat_sim.synthetic import noise, rhythm
from fetalbeat_sim.synthetic.heart import (
    FETAL,
    FETAL_FROM_FLANK,
    MATERNAL,
    MATERNAL_FROM_FLANK,
    draw_ecg,
)
from fetalbeat_sim.synthetic.rhythm import Floats
from fetalbeat_wire import FS

_BLOCK = 60 * FS
_FLANK_SEED = 1 << 32  # added, for the noise that the second lead has to itself
_SHARED, _OWN = (
    0.6,
    0.8,
)  # of that lead's noise, in amplitude: the leads have an electrode in common


@dataclass(frozen=True, kw_only=True, eq=False)
class Pregnancy:
    """A synthetic lead and its true beats. Samples are drawn on demand, so a day costs little."""

    length: int
    seed: int
    fetal_beats_s: Floats
    maternal_beats_s: Floats
    fetal_uv: float
    maternal_uv: float
    noise_uv: float
    wander_uv: float
    mains_uv: float
    mains_hz: float

    @cached_property
    def samples_uv(self) -> Floats:
        """The whole lead, at 1 kHz."""
        return np.concatenate(list(self.blocks()))

    @cached_property
    def pair_uv(self) -> Floats:
        """That lead and the flank's, as leads × samples."""
        return np.stack([self.samples_uv, self.read_flank(0, self.length)])

    def blocks(self) -> Iterator[Floats]:
        """The lead, a minute at a time."""
        for start in range(0, self.length, _BLOCK):
            yield self.read(start, min(start + _BLOCK, self.length))

    def read(self, start: int, stop: int) -> Floats:
        """The samples from start to stop."""
        return (
            self.maternal_uv * draw_ecg(MATERNAL, self.maternal_beats_s, start, stop)
            + self.fetal_uv * draw_ecg(FETAL, self.fetal_beats_s, start, stop)
            + self.noise_uv * noise.muscle_noise(self.seed, start, stop)
            + self.wander_uv * noise.wander(self.seed, start, stop)
            + self.mains_uv * noise.mains(self.mains_hz, start, stop)
        )

    def read_flank(self, start: int, stop: int) -> Floats:
        """The same stretch of a second lead, which sees both hearts from another side."""

        def partly_shared(draw: Callable[[int, int, int], Floats]) -> Floats:
            own = draw(self.seed + _FLANK_SEED, start, stop)
            return _SHARED * draw(self.seed, start, stop) + _OWN * own

        return (
            self.maternal_uv * draw_ecg(MATERNAL_FROM_FLANK, self.maternal_beats_s, start, stop)
            + self.fetal_uv * draw_ecg(FETAL_FROM_FLANK, self.fetal_beats_s, start, stop)
            + self.noise_uv * partly_shared(noise.muscle_noise)
            + self.wander_uv * partly_shared(noise.wander)
            + self.mains_uv * _SHARED * noise.mains(self.mains_hz, start, stop)
        )


def pregnancy(
    duration_s: float,
    *,
    seed: int = 0,
    fetal_bpm: float = 140.0,
    maternal_bpm: float = 80.0,
    fetal_beats_s: ArrayLike | None = None,
    maternal_beats_s: ArrayLike | None = None,
    fetal_uv: float = 24.0,
    maternal_uv: float = 80.0,
    noise_uv: float = 2.0,
    wander_uv: float = 12.0,
    mains_uv: float = 2.0,
    mains_hz: float = 50.0,
) -> Pregnancy:
    """Make a lead. The same arguments give the same samples.

    Each heart varies around its rate in bpm, unless its beats are given. ``fetal_uv`` and
    ``maternal_uv`` are the heights of the R waves, and a negative one is inverted. ``noise_uv``
    and ``wander_uv`` are RMS values, and ``mains_uv`` is an amplitude.
    """
    fetus, mother = np.random.default_rng([seed, 0]).spawn(2)
    if fetal_beats_s is None:
        rate = rhythm.fetal_rate(duration_s, fetal_bpm, fetus)
        fetal_beats_s = rhythm.beats_along(rate, phase=fetus.uniform(0.2, 1))
    if maternal_beats_s is None:
        rate = rhythm.maternal_rate(duration_s, maternal_bpm, mother)
        maternal_beats_s = rhythm.beats_along(rate, phase=mother.uniform(0.2, 1))
    return Pregnancy(
        length=round(duration_s * FS),
        seed=seed,
        fetal_beats_s=_within(fetal_beats_s, duration_s),
        maternal_beats_s=_within(maternal_beats_s, duration_s),
        fetal_uv=fetal_uv,
        maternal_uv=maternal_uv,
        noise_uv=noise_uv,
        wander_uv=wander_uv,
        mains_uv=mains_uv,
        mains_hz=mains_hz,
    )


def _within(beats_s: ArrayLike, duration_s: float) -> Floats:
    times_s = np.sort(np.asarray(beats_s, dtype=np.float64))
    return times_s[(times_s >= 0) & (times_s < duration_s)]
