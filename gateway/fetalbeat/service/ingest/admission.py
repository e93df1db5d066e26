"""Which messages are let in. Each refusal costs microseconds, and touches no other device."""

import json
import math
from collections import deque
from dataclasses import dataclass, field

from fetalbeat.store.intake import Arrival
from fetalbeat_wire import MAX_FRAME_BYTES, FrameError, peek_frame
from fetalbeat_wire.topics import FRAMES, parse_topic

FRAMES_PER_S = 100
BURST_FRAMES = 100_000  # a day's recording replayed at full speed
RECORDING_COST_FRAMES = 200  # a new recording takes a pipeline, so it counts for more
MAX_STATUS_BYTES = 1024

_REFILLED_MS = 1000 * BURST_FRAMES // FRAMES_PER_S


class Rejected(Exception):
    """A message that is acknowledged and dropped."""

    def __init__(self, reason: str, device: str | None, cause: str) -> None:
        super().__init__(cause)
        self.reason = reason
        self.device = device


@dataclass(frozen=True, slots=True)
class StatusReport:
    """A device's report on itself, as JSON that is safe to store and serve."""

    device: str
    text: str


@dataclass(slots=True)
class _Allowance:
    at_ms: int
    frames: float = BURST_FRAMES
    recordings: deque[str] = field(default_factory=lambda: deque(maxlen=4))


class Admission:
    """Checks messages, and holds each device to its rate with a token bucket."""

    def __init__(self) -> None:
        self._allowances: dict[str, _Allowance] = {}
        self._swept_ms = 0

    def admit(self, topic: str, payload: bytes, received_ms: int) -> Arrival | StatusReport:
        """Return what a message holds, or raise Rejected."""
        try:
            device, kind = parse_topic(topic)
        except ValueError as error:
            raise Rejected("topic", None, str(error)) from error
        if kind != FRAMES:
            report = StatusReport(device, _plain_status(device, payload))
            self._charge(device, None, received_ms)
            return report
        try:
            header = peek_frame(payload)
        except FrameError as error:
            reason = "oversized" if len(payload) > MAX_FRAME_BYTES else "corrupt"
            raise Rejected(reason, device, str(error)) from error
        self._charge(device, header.recording, received_ms)
        return Arrival(device, header, payload, received_ms)

    def _charge(self, device: str, recording: str | None, now_ms: int) -> None:
        if now_ms - self._swept_ms > _REFILLED_MS:  # a full bucket need not be remembered
            kept = self._allowances.items()
            self._allowances = {id_: a for id_, a in kept if now_ms - a.at_ms < _REFILLED_MS}
            self._swept_ms = now_ms
        if device not in self._allowances:
            self._allowances[device] = _Allowance(now_ms)
        allowance = self._allowances[device]
        earned = max(0, now_ms - allowance.at_ms) * FRAMES_PER_S / 1000
        allowance.frames, allowance.at_ms = min(BURST_FRAMES, allowance.frames + earned), now_ms
        new = recording is not None and recording not in allowance.recordings
        cost = RECORDING_COST_FRAMES if new else 1
        if allowance.frames < cost:
            limit = f"over {FRAMES_PER_S} frames a second, after a burst of {BURST_FRAMES}"
            raise Rejected("rate", device, limit)
        allowance.frames -= cost
        if recording is not None and new:
            allowance.recordings.append(recording)


def _plain_status(device: str, payload: bytes) -> str:
    if len(payload) > MAX_STATUS_BYTES:
        raise Rejected("status", device, f"{len(payload)} bytes; the limit is {MAX_STATUS_BYTES}")
    try:
        status = json.loads(payload or b"{}")  # an empty message clears a retained one
        if not isinstance(status, dict) or not all(map(_is_plain, status.values())):
            raise ValueError("not an object of plain values")
        return json.dumps(status, ensure_ascii=False).encode().decode()  # no half surrogates
    except (ValueError, RecursionError) as error:
        raise Rejected("status", device, "the status is not a flat JSON object") from error


def _is_plain(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return not isinstance(value, dict | list)
