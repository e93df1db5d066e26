"""What is worked out from a recording or an episode: waveforms, events, figures and files."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from fetalbeat.files import export
from fetalbeat.files.export import Format
from fetalbeat.pipeline import stages
from fetalbeat.service.api import clinical_models, models, playback
from fetalbeat.service.api.parameters import SpanDep, StoreDep, TimelineDep
from fetalbeat.service.api.routes.timelines import get_beats, with_gaps
from fetalbeat.trace.summary import summarize

router = APIRouter()

MAX_ECG_S = 300
_ECG_CONTEXT_S = 24  # cancelling the mother's ECG takes a template of some thirty of her beats
_MEDIA_TYPES = {
    Format.CSV: "text/csv",
    Format.WFDB: "application/zip",
    Format.EDF: "application/octet-stream",
    Format.FHIR: "application/fhir+json",
}
_exporting = threading.Lock()  # more threads at work would only take the interpreter from /fhr


@router.get("/ecg", response_model_exclude_unset=True)
def get_ecg(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> clinical_models.Ecg:
    """The abdominal and the extracted fetal ECG, rebuilt from the frames. At most 300 s."""
    span.at_most(MAX_ECG_S)
    run_in_s = math.floor(min(span.start_s, max(2, _ECG_CONTEXT_S - span.end_s + span.start_s)))
    first_s = span.start_s - run_in_s
    last_s = min(max(span.end_s + 2, first_s + _ECG_CONTEXT_S), timeline.duration_s)
    count = store.leads(timeline, first_s, last_s)
    pieces = playback.abdominal_ecg(store, timeline, first_s, last_s, count)
    waves = [stages(lead_uv) for lead_uv in np.hstack([np.empty((count, 0)), *pieces])]
    fs = waves[0].fs
    asked = slice(run_in_s * fs, round((span.end_s - first_s) * fs))
    leads = [
        clinical_models.Lead(
            abdominal_uv=with_gaps(lead.clean_uv[asked]), fetal_uv=with_gaps(lead.fetal_uv[asked])
        )
        for lead in waves
    ]
    beats = get_beats(store, timeline, span)
    ecg = clinical_models.Ecg(start_s=span.start_s, fs=fs, **dict(leads[0]), **dict(beats))
    if count > 1:
        ecg.second_lead = leads[1]
    return ecg


@router.get("/events", response_model=models.Page[clinical_models.Event])
def list_events(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> Any:
    """The accelerations and decelerations that touch the span."""
    return {"items": playback.events(store, timeline, span.start_s, span.end_s), "next": None}


@router.get("/summary", response_model=clinical_models.Summary)
def get_summary(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> Any:
    """Baseline, variability and the like, of the span alone. They do not diagnose."""
    fhr_bpm, _ = store.trace(timeline, span.start_s, span.end_s)
    beats_s, _ = store.beats(timeline, span.start_s, span.end_s)
    return {"start_s": span.start_s, **vars(summarize(fhr_bpm, beats_s, start_s=span.start_s))}


def _after_the_answer() -> Iterator[ExitStack]:
    with ExitStack() as stack:
        yield stack


@router.get(
    "/export",
    response_class=Response,
    responses={
        200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}},
        507: {"model": models.Problem, "description": "No room for an EDF's temporary file"},
    },
)
def export_recording(
    store: StoreDep,
    timeline: TimelineDep,
    span: SpanDep,
    cleanup: Annotated[ExitStack, Depends(_after_the_answer)],
    file_format: Annotated[Format, Query(alias="format")] = Format.CSV,
) -> Response:
    """A file to keep, sent as it is written. `wfdb` (a zip) and `edf` hold the ECG too."""
    if span.end_s - span.start_s < 1:
        raise HTTPException(422, "the span holds less than a second that has been analysed")
    try:  # what goes wrong as early as the first piece can still be told by a status
        with _exporting:
            contents = playback.gather(store, timeline, span.start_s, span.end_s)
            pieces = export.stream(contents, file_format, timeline.id)
            first = next(pieces)
    except playback.Erased as error:
        raise HTTPException(404, str(error)) from error
    except OSError as error:
        raise HTTPException(507, error.strerror) from error
    cleanup.callback(pieces.close)
    name = timeline.id + file_format.suffix  # an id has no character that a header must escape
    return StreamingResponse(
        _one_by_one(first, pieces),
        media_type=_MEDIA_TYPES[file_format],
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def _one_by_one(piece: bytes | None, rest: Iterator[bytes]) -> Iterator[bytes]:
    """Make each piece only when the one before has been taken, so no client means no work."""
    while piece is not None:
        yield piece
        with _exporting:
            piece = next(rest, None)
