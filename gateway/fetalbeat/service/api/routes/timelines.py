"""What a recording and an episode both give: beats, rates and alerts, each on its own clock."""

import math
from typing import Any

from fastapi import APIRouter

from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.service.api import models
from fetalbeat.service.api.parameters import SpanDep, StoreDep, TimelineDep
from fetalbeat.service.readings import timestamp
from fetalbeat.store import Timeline
from fetalbeat.store.timelines import to_datetime
from fetalbeat.trace.alerts import alert_spans

router = APIRouter()


@router.get("/beats")
def get_beats(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> models.Beats:
    """The time of each heart's beats."""
    fetal, maternal = store.beats(timeline, span.start_s, span.end_s)
    return models.Beats(
        fetal_beats_s=fetal.round(3).tolist(), maternal_beats_s=maternal.round(3).tolist()
    )


@router.get("/trace")
def get_trace(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> models.Trace:
    """Both rates, four times a second."""
    fetal, maternal = store.trace(timeline, span.start_s, span.end_s)
    return models.Trace(
        started=_time(timeline, span.start_s),
        start_s=span.start_s,
        period_s=TRACE_PERIOD_S,
        fhr_bpm=with_gaps(fetal),
        mhr_bpm=with_gaps(maternal),
    )


@router.get("/alerts", response_model=models.Page[models.AlertSpan])
def list_alerts(store: StoreDep, timeline: TimelineDep, span: SpanDep) -> Any:
    """When each alert stood. They describe; they do not diagnose."""
    return {"items": alert_spans(store.alerts(timeline, span.start_s, span.end_s)), "next": None}


def _time(timeline: Timeline, time_s: float) -> str:
    return timestamp(to_datetime(timeline.started_ms + 1000 * time_s))


def with_gaps(values: Floats) -> list[float | None]:
    """Return values as JSON has them: to a tenth, with null for NaN."""
    return [None if math.isnan(value) else value for value in values.round(1).tolist()]
