"""The JSON of the routes, with the examples that the OpenAPI document shows."""

from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from fetalbeat.results import LeadState, Status
from fetalbeat.trace.alerts import Alert

MAX_LABEL = 200

Item = TypeVar("Item")
Time = Annotated[
    str, Field(examples=["2026-01-05T09:30:12.250Z"], json_schema_extra={"format": "date-time"})
]
DeviceId = Annotated[str, Field(examples=["belt-7"])]
RecordingId = Annotated[str, Field(examples=["belt-7-5f1c09a2e4b7d386"])]


class Page(BaseModel, Generic[Item]):
    """Part of a list."""

    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page.", examples=[None])


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str = Field(examples=["there is no recording belt-7-5f1c09a2e4b7d386"])


class Health(BaseModel):
    """All is well."""

    status: str = Field(examples=["ok"])


class Reading(BaseModel):
    """One second of a device's signal."""

    device: DeviceId
    recording: RecordingId | None
    time: Time
    status: Status
    fhr_bpm: float | None = Field(description="Null unless the status is ok.", examples=[141.2])
    mhr_bpm: float | None = Field(examples=[82.0])
    quality: float = Field(description="From 0 to 1.", examples=[0.93])
    alerts: list[Alert] = Field(description="Those that stand.", examples=[[]])
    leads: list[LeadState] = Field(
        description="Each lead's state, if the device has two.", examples=[["ok", "off"]]
    )
    wrong_date: bool = Field(
        description="`time` is by a date that is not plausible.", examples=[False]
    )


class Device(BaseModel):
    """A device that has sent a frame or a status."""

    id: DeviceId
    last_seen: Time | None
    recording: RecordingId | None
    reading: Reading
    status: dict[str, Any] | None = Field(
        description="Its own last report.", examples=[{"online": True, "battery_mv": 3900}]
    )


class Recording(BaseModel):
    """One device's signal from one boot."""

    id: RecordingId
    device: DeviceId
    started: Time
    duration_s: float = Field(description="As far as it has been analysed.", examples=[300.0])
    frames: int = Field(examples=[300])
    missing_frames: int = Field(examples=[0])
    finished: bool = Field(description="It has ended, and is fully analysed.")


class Episode(BaseModel):
    """One wearing of a device."""

    id: str = Field(examples=["belt-7-9c2e41d07a35"])
    device: DeviceId
    started: Time
    duration_s: float = Field(description="As far as it has been analysed.", examples=[300.0])
    label: str | None = Field(examples=["P-017"])
    recordings: list[RecordingId] = Field(description="Oldest first.")
    offsets_s: list[float] = Field(
        description="For each recording, what turns its seconds into the episode's.",
        examples=[[0.0]],
    )
    wrong_date: bool = Field(description="Its device's date is not plausible.", examples=[False])
    finished: bool = Field(description="It has ended, and is fully analysed.")


class Label(BaseModel):
    """What a person may change of an episode."""

    model_config = ConfigDict(extra="forbid")

    label: str | None = Field(
        max_length=MAX_LABEL,
        pattern=r"^[^\x00-\x1f\x7f-\x9f\u2028\u2029]*$",
        description="One line of text.",
        examples=["P-017"],
    )


class Beats(BaseModel):
    """Both hearts' beats, in seconds from the first sample."""

    fetal_beats_s: list[float] = Field(examples=[[0.153, 0.622]])
    maternal_beats_s: list[float] = Field(examples=[[0.41]])


class Trace(BaseModel):
    """Both rates at 4 Hz, with null for a gap. The first value is at `started`, or `start_s`."""

    started: Time
    start_s: float = Field(examples=[0.0])
    period_s: float = Field(examples=[0.25])
    fhr_bpm: list[float | None] = Field(examples=[[None, 141.2, 141.2, 140.5]])
    mhr_bpm: list[float | None] = Field(examples=[[82.0, 82.0, 82.0, 81.6]])


class AlertSpan(BaseModel):
    """The time for which an alert stood."""

    kind: Alert
    start_s: float = Field(examples=[612.0])
    end_s: float = Field(examples=[745.0])
