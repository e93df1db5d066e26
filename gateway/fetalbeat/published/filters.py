"""Second-order Butterworth filters, run forwards and backwards so that no beat moves."""

from functools import cache

from scipy.signal import butter, sosfiltfilt

from fetalbeat.results import Floats
from fetalbeat_wire import FS


def butterworth(
    signals: Floats, *, above_hz: float | None = None, below_hz: float | None = None
) -> Floats:
    """Keep what lies above one frequency and below another, along the last axis."""
    for kind, cutoff_hz in (("highpass", above_hz), ("lowpass", below_hz)):
        if cutoff_hz:
            signals = sosfiltfilt(_design(kind, cutoff_hz), signals)
    return signals


@cache
def _design(kind: str, cutoff_hz: float) -> Floats:
    sections: Floats = butter(2, cutoff_hz, kind, fs=FS, output="sos")
    return sections
