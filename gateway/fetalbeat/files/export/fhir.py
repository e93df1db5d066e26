"""FHIR R4: a Bundle of Observations, one for each heart and hour."""

import json
import math
import uuid
from pathlib import Path
from typing import Any

from fetalbeat.files.export.contents import NOTICE, Contents
from fetalbeat.results import TRACE_PERIOD_S, Floats
from fetalbeat.trace.conventions import SAMPLES_PER_S

_FETAL = {"system": "http://loinc.org", "code": "55283-6", "display": "Fetal Heart rate"}
_MATERNAL = {"system": "http://loinc.org", "code": "8867-4", "display": "Heart rate"}
_ORIGIN = {
    "value": 0,
    "unit": "beats/minute",
    "system": "http://unitsofmeasure.org",
    "code": "/min",
}
_SAMPLES_EACH = 3600 * SAMPLES_PER_S  # a FHIR string may not pass 1 MB, which a day's data would


def write_fhir(contents: Contents, path: Path) -> None:
    """Write the Bundle as JSON. It names no patient: the gateway knows of none."""
    observations = [
        _observation(contents, first, rate_bpm[first : first + _SAMPLES_EACH], coding, name)
        for first in range(0, contents.fhr_bpm.size, _SAMPLES_EACH)
        for rate_bpm, coding, name in (
            (contents.fhr_bpm, _FETAL, "Fetal heart rate"),
            (contents.mhr_bpm, _MATERNAL, "Maternal heart rate"),
        )
    ]
    entries = [_entry(observation) for observation in observations]
    bundle = {"resourceType": "Bundle", "type": "collection", "entry": entries}
    path.write_text(json.dumps(bundle, indent=1) + "\n", encoding="ascii")


def _entry(observation: dict[str, Any]) -> dict[str, Any]:
    # The same data gets the same id, so that a server can tell an export that is sent twice.
    identity = uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(observation))
    return {"fullUrl": identity.urn, "resource": {**observation, "id": str(identity)}}


def _observation(
    contents: Contents, first: int, rate_bpm: Floats, coding: dict[str, str], name: str
) -> dict[str, Any]:
    start_s = contents.start_s + first * TRACE_PERIOD_S
    observation: dict[str, Any] = {
        "resourceType": "Observation",
        "status": "preliminary",  # no person has verified it
        "code": {"coding": [coding], "text": name},
        "valueSampledData": {
            "origin": _ORIGIN,
            "period": round(1000 * TRACE_PERIOD_S),
            "dimensions": 1,
            "data": " ".join("E" if math.isnan(bpm) else f"{bpm:.1f}" for bpm in rate_bpm.round(1)),
        },
        "identifier": [{"value": f"{contents.recording}/{coding['code']}/{start_s:.2f}"}],
        "note": [{"text": NOTICE}],
    }
    if contents.started:
        observation["effectivePeriod"] = {
            "start": contents.timestamp(start_s),
            "end": contents.timestamp(start_s + rate_bpm.size * TRACE_PERIOD_S),
        }
    if contents.device:
        observation["device"] = {"display": contents.device}
    return observation
