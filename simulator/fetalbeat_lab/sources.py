"""The recordings that a command can be given: files, and ``synthetic:MINUTES``."""

import re

from fetalbeat.files.readers import Hints, Recording, read_recording
from fetalbeat.files.readers.signal import RecordingError, Signal, Warn, check_duration
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FS

SYNTHETIC = "synthetic:"
_DEFAULT_MINUTES = 20


def open_recording(name: str, hints: Hints | None = None, *, warn: Warn | None = None) -> Recording:
    """Like `read_recording`, but the name may also be that of a synthetic pregnancy."""
    if name.startswith(SYNTHETIC):
        return Recording("synthetic", name, _synthetic_signals(name), lambda _: None)
    return read_recording(name, **vars(hints or Hints()), warn=warn)


def _synthetic_signals(name: str) -> list[Signal]:
    minutes = name.removeprefix(SYNTHETIC) or str(_DEFAULT_MINUTES)
    if not re.fullmatch(r"\d+(\.\d+)?", minutes):
        raise RecordingError(f"{name} is not of the form {SYNTHETIC}MINUTES, such as {SYNTHETIC}5.")
    check_duration(name, float(minutes) * 60)
    made = pregnancy(float(minutes) * 60)
    # Only the first is labelled as abdominal, so the second is used only where it is named.
    return [
        Signal(label=label, unit="uV", fs=FS, length=made.length, read=read)
        for label, read in (("Abdomen", made.read), ("Flank", made.read_flank))
    ]
