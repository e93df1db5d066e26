"""Read recordings as people save them: WFDB, EDF, tables, MATLAB, NumPy and WAV, packed or not."""

from fetalbeat.files.readers.formats import read_recording
from fetalbeat.files.readers.recording import Recording
from fetalbeat.files.readers.reference import read_reference
from fetalbeat.files.readers.signal import Hints, RecordingError

__all__ = ["Hints", "Recording", "RecordingError", "read_recording", "read_reference"]
