"""EDF+: the ECG and both rates as signals; beats, events and the ECG's gaps as annotations."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal, Recording

from fetalbeat.files.export.contents import ECG_FS, NOTICE, Contents
from fetalbeat.results import Floats
from fetalbeat.trace.conventions import SAMPLES_PER_S
from fetalbeat.trace.gaps import runs

_YEARS = range(1985, 2085)  # all that the header's two digits can mean
_MOST_UV = 9_000_000  # and all that its eight characters can, with a sign
_MOST_BPM = 300
_COUNTS_PER_BPM = 10


def write_edf(contents: Contents, path: Path) -> None:
    """Write whole seconds. EDF has no invalid value: a gap in a rate is 0, as on a CTG monitor."""
    seconds = math.ceil(contents.fhr_bpm.size / SAMPLES_PER_S)
    ecg_uv = _padded(contents.ecg_uv, seconds * ECG_FS).clip(-_MOST_UV, _MOST_UV)
    moment = contents.moment(contents.start_s)
    if moment and moment.year not in _YEARS:
        moment = None
    Edf(
        [
            _ecg_signal(ecg_uv),
            _rate_signal("FHR", _padded(contents.fhr_bpm, seconds * SAMPLES_PER_S)),
            _rate_signal("MHR", _padded(contents.mhr_bpm, seconds * SAMPLES_PER_S)),
        ],
        recording=Recording(startdate=moment and moment.date(), equipment_code="fetalbeat"),
        starttime=moment.time() if moment else None,
        data_record_duration=1,
        annotations=list(_annotations(contents, ecg_uv)),
    ).write(path)


def _padded(values: Floats, size: int) -> Floats:
    padded = np.full(size, np.nan)
    padded[: values.size] = values[:size]
    return padded


def _ecg_signal(ecg_uv: Floats) -> EdfSignal:
    # Sixteen bits are few, so they are spread over just the range that the lead has.
    known = ecg_uv[~np.isnan(ecg_uv)]
    low, high = (math.floor(known.min()), math.ceil(known.max())) if known.size else (0, 0)
    return EdfSignal(
        np.nan_to_num(ecg_uv, nan=(low + high) / 2),
        ECG_FS,
        label="ECG Abdomen",
        transducer_type=NOTICE,
        physical_dimension="uV",
        physical_range=(low - 1, high + 1),
    )


def _rate_signal(label: str, rate_bpm: Floats) -> EdfSignal:
    return EdfSignal(
        np.nan_to_num(rate_bpm.round(1)).clip(0, _MOST_BPM),
        SAMPLES_PER_S,
        label=label,
        physical_dimension="bpm",
        physical_range=(0, _MOST_BPM),
        digital_range=(0, _MOST_BPM * _COUNTS_PER_BPM),
    )


def _annotations(contents: Contents, ecg_uv: Floats) -> Iterator[EdfAnnotation]:
    for text, beats_s in (
        ("fetal QRS", contents.fetal_beats_s),
        ("maternal QRS", contents.maternal_beats_s),
    ):
        for beat_s in (beats_s - contents.start_s).round(3).tolist():
            yield EdfAnnotation(beat_s, None, text)
    for event in contents.events:
        start_s, end_s = contents.extent_s(event)
        yield EdfAnnotation(start_s, end_s - start_s, event.label)
    for start, stop in runs(np.isnan(ecg_uv)):
        yield EdfAnnotation(start / ECG_FS, (stop - start) / ECG_FS, "ECG gap")
