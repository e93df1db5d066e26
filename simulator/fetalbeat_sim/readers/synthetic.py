"""The synthetic pregnancy as a recording, named ``synthetic:MINUTES``."""

import re

from fetalbeat_sim.readers.signal import RecordingError, Signal, check_duration
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FS

PREFIX = "synthetic:"
_DEFAULT_MINUTES = 20


def read_synthetic(name: str) -> list[Signal]:
    """Its one lead."""
    minutes = name.removeprefix(PREFIX) or str(_DEFAULT_MINUTES)
    if not re.fullmatch(r"\d+(\.\d+)?", minutes):
        raise RecordingError(f"{name} is not of the form {PREFIX}MINUTES, such as {PREFIX}5.")
    check_duration(name, float(minutes) * 60)
    lead = pregnancy(float(minutes) * 60)
    return [Signal(label="Abdomen", unit="uV", fs=FS, length=lead.length, read=lead.read)]
