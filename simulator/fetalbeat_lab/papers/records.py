"""The public records, found by their names under the data folder."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fetalbeat.files.readers import RecordingError, read_recording, read_reference
from fetalbeat.results import Floats
from fetalbeat_wire import FS

SET_A, SILESIA, NIFECGDB = "challenge-2013/a??.hea", "adfecgdb/r??.edf", "nifecgdb/ecgca*.edf"


@dataclass(frozen=True, eq=False)
class Record:
    """A record's abdominal leads at 1 kHz, and its reference beats."""

    leads_uv: Floats
    reference_s: Floats


def read_record(data: Path, name: str, *, seconds: int | None = None) -> Record:
    """Read a record such as a01, r01 or ecgca102, or its first seconds."""
    pattern = Path({"a": SET_A, "r": SILESIA, "e": NIFECGDB}[name[0]])
    path = data / pattern.with_stem(name)
    recording, reference_s = read_recording(path), read_reference(path)
    stop = seconds * FS if seconds else None
    leads_uv = np.array([recording.lead(index, 0, stop) for index in recording.abdominal])
    return Record(leads_uv, reference_s[reference_s < leads_uv.shape[1] / FS])


def names_in(data: Path, pattern: str) -> list[str]:
    """The records of one database that are at hand."""
    names = sorted(path.stem for path in data.glob(pattern))
    if not names:
        raise RecordingError(f"No file matches {data / pattern}.")
    return names
