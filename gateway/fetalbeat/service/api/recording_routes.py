"""Routes about recordings: their beats, rates and alerts, and deleting them."""

import logging
import math
from typing import Annotated, Any

from fastapi import APIRouter, Query

from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.service.api import models
from fetalbeat.service.api.parameters import DeviceDep, PageSize, RecordingDep, SpanDep, StoreDep
from fetalbeat.service.readings import timestamp
from fetalbeat.store import Recording, upkeep
from fetalbeat.store.queries import to_datetime
from fetalbeat.trace.alerts import alert_spans

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1", tags=["recordings"])


@router.get("/devices/{device_id}/recordings", response_model=models.Page[models.Recording])
def list_recordings(
    store: StoreDep,
    device: DeviceDep,
    limit: PageSize = 100,
    cursor: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
) -> Any:
    """A device's recordings, newest first."""
    found = store.recordings(device.id, limit=limit + 1, before=cursor)
    return {
        "items": [get_recording(recording) for recording in found[:limit]],
        "next": str(found[limit - 1].key) if len(found) > limit else None,
    }


@router.get("/recordings/{recording_id}")
def get_recording(recording: RecordingDep) -> models.Recording:
    """One recording."""
    return models.Recording(
        id=recording.id,
        device=recording.device,
        started=timestamp(recording.started),
        duration_s=round(recording.duration_s, 3),
        frames=recording.frames,
        missing_frames=recording.missing_frames,
        finished=recording.finished,
    )


@router.delete("/recordings/{recording_id}", status_code=204)
def delete_recording(store: StoreDep, recording: RecordingDep) -> None:
    """Delete a recording's frames and results for good, with any readings not yet posted."""
    upkeep.delete_recording(store.database, recording.key)
    log.info("recording deleted", extra={"device": recording.device, "recording": recording.id})


@router.get("/recordings/{recording_id}/beats")
def get_beats(store: StoreDep, recording: RecordingDep, span: SpanDep) -> models.Beats:
    """The time of each heart's beats."""
    fetal, maternal = store.beats(recording, span.start_s, span.end_s)
    return models.Beats(
        fetal_beats_s=fetal.round(3).tolist(), maternal_beats_s=maternal.round(3).tolist()
    )


@router.get("/recordings/{recording_id}/trace")
def get_trace(store: StoreDep, recording: RecordingDep, span: SpanDep) -> models.Trace:
    """Both rates, four times a second."""
    fetal, maternal = store.trace(recording, span.start_s, span.end_s)
    return models.Trace(
        started=_time(recording, span.start_s),
        start_s=span.start_s,
        period_s=TRACE_PERIOD_S,
        fhr_bpm=with_gaps(fetal),
        mhr_bpm=with_gaps(maternal),
    )


@router.get("/recordings/{recording_id}/alerts", response_model=models.Page[models.AlertSpan])
def list_alerts(store: StoreDep, recording: RecordingDep, span: SpanDep) -> Any:
    """When each alert stood. They describe; they do not diagnose."""
    return {"items": alert_spans(store.alerts(recording, span.start_s, span.end_s)), "next": None}


def _time(recording: Recording, time_s: float) -> str:
    return timestamp(to_datetime(recording.started_ms + 1000 * time_s))


def with_gaps(values: Floats) -> list[float | None]:
    """Return values as JSON has them: to a tenth, with null for NaN."""
    return [None if math.isnan(value) else value for value in values.round(1).tolist()]
