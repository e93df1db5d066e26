"""FHIR R4: a Bundle of Observations, one for each heart and hour.

Each has what the vital-signs profile asks for. The heart-rate profile, which the mother's code
brings with it, allows only a single quantity as the value; hers stays a trace, as readers expect.
"""

import json
import math
import uuid
from collections.abc import Generator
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
_VITAL_SIGNS = {
    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
    "code": "vital-signs",
    "display": "Vital Signs",
}
_UNKNOWN = {
    "extension": [
        {
            "url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason",
            "valueCode": "unknown",
        }
    ]
}
_SAMPLES_EACH = 3600 * SAMPLES_PER_S  # a FHIR string may not pass 1 MB, which a day's data would


def pieces(contents: Contents) -> Generator[bytes, None, None]:
    """The Bundle as JSON, an entry at a time."""
    before = '{"resourceType": "Bundle", "type": "collection", "entry": [\n'
    for first in range(0, contents.fhr_bpm.size, _SAMPLES_EACH):
        for rate_bpm, coding, name in (
            (contents.fhr_bpm, _FETAL, "Fetal heart rate"),
            (contents.mhr_bpm, _MATERNAL, "Maternal heart rate"),
        ):
            measured = _observation(contents, first, rate_bpm[first:][:_SAMPLES_EACH], coding, name)
            yield (before + json.dumps(_entry(measured, contents.label), indent=1)).encode("ascii")
            before = ",\n"
    yield b"\n]}\n"


def _entry(measured: dict[str, Any], label: str | None) -> dict[str, Any]:
    # The same data gets the same id, whatever its label, so that a server can tell a repeat.
    identity = uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(measured))
    resource = {**measured, "id": str(identity), "category": [{"coding": [_VITAL_SIGNS]}]}
    resource["subject"] = (
        {"type": "Patient", "identifier": {"value": label}, "display": label} if label else _UNKNOWN
    )
    if "effectivePeriod" not in resource:
        resource["_effectiveDateTime"] = _UNKNOWN
    return {"fullUrl": identity.urn, "resource": resource}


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
