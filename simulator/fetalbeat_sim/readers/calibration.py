"""Bring each channel to µV, even if the file gives no unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetalbeat_sim.readers.signal import Floats, Signal, Warn
from fetalbeat_sim.readers.units import microvolts_in

ECG_SWING_UV = (2.0, 10_000.0)  # peak to peak within a second, from the faintest lead to a chest's
MAX_OFFSET_UV = 300_000.0  # the most that electrodes add; beyond it lies an unsigned ADC's zero
_PROBES = 9


@dataclass(frozen=True)
class Calibration:
    """µV = (value − zero) × gain."""

    gain: float
    zero: float = 0.0


def calibrate(signal: Signal, ecg: Sequence[Signal], warn: Warn) -> Calibration:
    """Trust a stated voltage. Take anything else as µV, unless no ECG could be that size.

    ``ecg`` is the file's ECG channels. Those in one unit are judged together, so that a dead
    lead is not blown up to the size of the others.
    """
    alike = [signal, *(other for other in ecg if other.unit == signal.unit and other != signal)]
    probes = [_probe(each) for each in alike]
    swing = max(float(np.median([np.ptp(second) for second in probe])) for probe in probes)
    low, high = ECG_SWING_UV

    if (gain := microvolts_in(signal.unit)) is not None:
        if swing and not low / 4 <= swing * gain <= high * 2:
            warn(
                f"the signal swings by {swing:.3g} {signal.unit}, which no ECG does. "
                "Check the unit that the file states."
            )
        return Calibration(gain)

    stated = f"the unit {signal.unit!r}, which is not a voltage" if signal.unit else "no unit"
    if swing == 0 or low <= swing <= high:
        gain = 1.0
        warn(f"the signal has {stated}; it is taken as µV.")
    else:
        gain = 10.0 ** (2 - math.floor(math.log10(swing)))
        warn(
            f"the signal has {stated}, and swings by {swing:.3g}, which cannot be µV. "
            f"It is multiplied by {gain:g}; the rates do not depend on the scale."
        )
    level = float(np.median(np.concatenate(probes[0])))
    return Calibration(gain, level if abs(level * gain) > MAX_OFFSET_UV else 0.0)


def _probe(signal: Signal) -> list[Floats]:
    """The valid samples of a few seconds, spread over the recording."""
    second = min(math.ceil(signal.fs), signal.length)
    starts = np.linspace(0, signal.length - second, _PROBES).astype(int).tolist()
    seconds = [signal.read(start, start + second) for start in starts]
    valid = [samples[np.isfinite(samples)] for samples in seconds]
    return [samples for samples in valid if samples.size] or [np.zeros(1)]
