"""``fetalbeat.read``: a file's leads, in memory and at their own rate."""

import os
import re
import warnings
from dataclasses import dataclass

import numpy as np

from fetalbeat.files.readers.formats import read_recording
from fetalbeat.files.readers.signal import Floats, RecordingError
from fetalbeat_wire import FS

_ARGUMENTS = {"--fs": "fs=", "--array": "array=", "--ignore-time": "ignore_time=True"}


@dataclass(frozen=True, eq=False)
class Leads:
    """The ECG leads of a file, in file order."""

    labels: tuple[str, ...]
    fs: float
    samples_uv: Floats
    """Leads × samples, with NaN in gaps."""


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    ignore_time: bool = False,
    array: str | None = None,
) -> Leads:
    """Read any file that the commands read, to its `labels`, `fs` and `samples_uv`.

    `fs` is the rate of a file that gives none; with `ignore_time` it overrides the file's own.
    `array` names the variable, sheet or zipped file, if there are several. Whatever had to be
    assumed is a `UserWarning`, and a file that cannot be read raises `ValueError`.
    """
    said: list[str] = []
    try:
        recording = read_recording(
            path, fs=fs, ignore_time=ignore_time, array=array, warn=said.append
        )
        leads = recording.ecg or recording.select()
        rates = {recording.rate(index) for index in leads}
        rate = rates.pop() if len(rates) == 1 else FS
        samples_uv = np.empty((len(leads), round(recording.duration_s * rate)))
        for row, index in enumerate(leads):
            samples_uv[row] = recording.lead(index) if rates else recording.as_sampled(index)
    except RecordingError as error:
        raise RecordingError(_in_python(str(error))) from None
    if others := [label for at, label in enumerate(recording.labels) if at not in leads]:
        said.append(f"{recording.source}: left out, as no ECG: {', '.join(others)}.")
    for message in said:
        warnings.warn(_in_python(message), stacklevel=2)
    return Leads(tuple(recording.labels[index] for index in leads), float(rate), samples_uv)


def _in_python(message: str) -> str:
    """The message with this function's arguments in place of the commands' options."""
    return re.sub(
        rf"(?<= )({'|'.join(_ARGUMENTS)})\b( (?=\d))?", lambda m: _ARGUMENTS[m[1]], message
    )
