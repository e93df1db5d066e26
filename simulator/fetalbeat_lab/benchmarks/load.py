"""The frames that the live benchmark's devices send: one list for each distinct signal."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from fetalbeat.files.readers import read_recording
from fetalbeat.files.readers.signal import Warn
from fetalbeat.results import Floats
from fetalbeat_lab.choices import EACH
from fetalbeat_lab.evaluation.records import find_jobs
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FS

_PREGNANCIES = 5
_MOST_LEADS = 1000


def synthetic_load(seconds: int) -> list[list[bytes]]:
    """A few clear pregnancies. They cost the tracker less than most real leads do."""
    return [
        list(encode_lead(pregnancy(seconds, seed=seed).samples_uv)) for seed in range(_PREGNANCIES)
    ]


def recorded_load(folder: Path, seconds: int, warn: Warn) -> list[list[bytes]]:
    """The abdominal leads of a folder's recordings, each repeated or cut to the length."""
    leads = islice(_leads(folder, seconds * FS, warn), _MOST_LEADS)
    return [list(encode_lead(np.resize(lead, seconds * FS))) for lead in leads]


def _leads(folder: Path, most_samples: int, warn: Warn) -> Iterator[Floats]:
    for job in find_jobs(folder, (), EACH):
        recording = read_recording(str(job.path), warn=warn)
        for index in recording.select():
            yield recording.lead(index, 0, most_samples)
