"""Read recordings as people save them: WFDB, EDF, BDF and text tables."""

from fetalbeat_sim.readers.formats import read_recording
from fetalbeat_sim.readers.recording import Recording
from fetalbeat_sim.readers.reference import read_reference
from fetalbeat_sim.readers.signal import RecordingError

__all__ = ["Recording", "RecordingError", "read_recording", "read_reference"]
