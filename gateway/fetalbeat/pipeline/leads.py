"""What a frame's flags say of its leads."""

from collections.abc import Sequence
from dataclasses import replace

from fetalbeat.results import LeadState, Reading, Status
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LEAD_OFF, Frame


def flagged_states(frame: Frame) -> tuple[LeadState, ...]:
    """Each lead's state, as far as the board can tell."""
    return tuple(_state(lead.flags) for lead in frame.leads)


def usable(states: Sequence[LeadState]) -> list[bool]:
    """Which leads to analyse: the sound ones, or for want of any, those that only saturate."""
    best = LeadState.OK if LeadState.OK in states else LeadState.SATURATED
    return [state is best for state in states]


def with_states(reading: Reading, states: Sequence[LeadState]) -> Reading:
    """Put what the board knows over what the tracker has found."""
    if all(state is LeadState.OFF for state in states):
        reading = replace(reading, status=Status.LEAD_OFF)
    elif LeadState.OK not in states and reading.status is Status.NO_FETAL_SIGNAL:
        reading = replace(reading, status=Status.NOISY)
    if len(states) == 1:
        return reading
    found = reading.leads if len(reading.leads) == len(states) else states
    merged = (
        seen if flagged is LeadState.OK else flagged
        for flagged, seen in zip(states, found, strict=True)
    )
    return replace(reading, leads=tuple(merged))


def _state(flags: int) -> LeadState:
    if flags & FLAG_LEAD_OFF:
        return LeadState.OFF
    return LeadState.SATURATED if flags & FLAG_CLIPPING else LeadState.OK
