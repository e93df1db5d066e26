"""What the arrival of a recording's frames shows: its pace, and whether to believe its claims.

A device's date may be wrong, so it can make a frame older, but never younger. A frame's age goes by
the device's crystal, counted from a frame that is taken to have come on time.
"""

from dataclasses import dataclass
from typing import Any

from fetalbeat.store.analysis.backlog import Due
from fetalbeat_wire import FLAG_LAST, Frame

SLOWEST_CRYSTAL = 1.0001  # 100 ppm: some times worse than a board's is rated
EPISODE_GAP_MS = 600_000
OVERLAP_MS = 2000  # by which two boots' times may seem to overlap, for the errors of their clocks

_ON_TIME_MS = (-50, 500)  # of a live frame, against the promptest before it
_PACED_FRAMES = 2  # in a backlog each frame is prompter than the last, so no two are on time
_LIVE_FRAMES = 10
_DATE_ERROR_MS = 60_000
_EARLIEST_DATE_MS = 1_735_689_600_000  # 2025: the firmware believes no earlier one
_LONGEST_HOLD_MS = 3_000_000  # a date that is further behind is likelier in the wrong time zone
_LONGEST_QUEUE_MS = 14 * 86_400_000  # the broker's; frames that are dated earlier are an archive's

LIVE_LEAP_S = 30
_LEAP_S = 90_000  # a fast replay may skip any part of a day, and a broker the end of a full queue
_FASTEST_SAMPLING = 1.25  # times the rate that it should be
_SLOWEST_SAMPLING = 0.1
DOUBTED_FRAMES = 30  # a live recording's leap is believed after all, if so many stand by it
_JUST_STARTED_S = 3600
_LONGEST_UPTIME_S = 366 * 86_400


@dataclass(frozen=True, slots=True)
class Arrival:
    """A frame as it came from the broker."""

    device: str
    header: Frame
    payload: bytes
    received_ms: int

    @property
    def recording_id(self) -> str:
        """Devices choose their recordings' ids, so each has its own space of them."""
        return f"{self.device}-{self.header.recording}"

    @property
    def end_ms(self) -> int:
        """When its window ended, from the recording's first sample."""
        return self.header.elapsed_ms + self.header.length

    @property
    def origin_ms(self) -> int:
        """When its recording started, if it has come on time."""
        return self.received_ms - round(self.end_ms * SLOWEST_CRYSTAL)


@dataclass(slots=True)
class Heard:
    """A recording's row, as ingest keeps it. The fields are described in ``schema.recordings``."""

    key: int
    id: str
    device: str
    started_ms: int
    dated: bool
    cursor: int
    origin_ms: int
    promptest_ms: int
    heard_ms: int
    reach_ms: int
    frames: int
    last_sequence: int
    closed: bool
    on_time: int
    doubted: int
    turns: int
    rival_frames: int
    contested_ms: int
    wrong_date: bool
    dismissed: bool
    next_sequence: int | None
    next_received_ms: int | None
    late_sequence: int | None

    @property
    def is_live(self) -> bool:
        """Its frames have been coming at the pace of real time."""
        return self.on_time >= _LIVE_FRAMES

    @property
    def reached_ms(self) -> float:
        """When its furthest frame ended, by the gateway's clock, at the latest."""
        return self.promptest_ms + self.reach_ms * SLOWEST_CRYSTAL

    def doubt(self, arrival: Arrival) -> str | None:
        """Say why a frame cannot be this recording's, if it is further on than time allows."""
        passed_s = max(0.0, arrival.received_ms - self.reached_ms) / 1000
        numbers = arrival.header.sequence - self.last_sequence
        timed_s = (arrival.end_ms - self.reach_ms) / 1000
        is_numbered = timed_s <= numbers / _SLOWEST_SAMPLING
        strict = (self.is_live or not is_numbered) and self.doubted < DOUBTED_FRAMES
        leap_s = max(numbers / _FASTEST_SAMPLING, timed_s)
        if leap_s - passed_s <= LIVE_LEAP_S or (not strict and leap_s <= self._room_s(passed_s)):
            return None
        by_its_date = abs(self.started_ms + arrival.end_ms - arrival.received_ms) < _DATE_ERROR_MS
        if by_its_date and not strict and numbers < _FASTEST_SAMPLING * arrival.end_ms / 1000:
            return None
        self.doubted += 1
        return f"frame {arrival.header.sequence} cannot follow frame {self.last_sequence} so soon"

    def count(self, arrival: Arrival) -> None:
        """Take a new frame."""
        sequence = arrival.header.sequence
        self.frames += 1
        self.doubted = 0
        self.heard_ms = max(self.heard_ms, arrival.received_ms)
        self.closed |= bool(arrival.header.flags & FLAG_LAST)
        if sequence >= self.last_sequence:
            self.last_sequence = sequence
            self.reach_ms = max(self.reach_ms, arrival.end_ms)
            self._keep_time(arrival.origin_ms)
        if sequence < self.cursor:
            if self.late_sequence is None or sequence < self.late_sequence:
                self.late_sequence = sequence
        elif self.next_sequence is None or sequence < self.next_sequence:
            self.next_sequence, self.next_received_ms = sequence, arrival.received_ms

    def came_before(self, newer: "Heard") -> bool:
        """Say whether all that has come of this recording was sampled before another began."""
        if self.reached_ms <= newer.origin_ms + OVERLAP_MS:
            return True
        gap_ms = newer.started_ms - (self.started_ms + self.reach_ms)
        by_dates = self.dated and newer.dated and gap_ms >= -OVERLAP_MS
        return by_dates and (gap_ms < EPISODE_GAP_MS or not self.is_live)

    def gap_ms(self, newer: "Heard", from_ms: int) -> int:
        """Return the time from this recording's end to `from_ms` into the device's next."""
        by_arrival = newer.origin_ms + from_ms * SLOWEST_CRYSTAL - self.reached_ms
        by_dates = newer.started_ms + from_ms - (self.started_ms + self.reach_ms)
        # Arrival says nothing of a fast replay; but after a live recording it is an upper bound.
        belied = self.is_live and by_dates > by_arrival + _DATE_ERROR_MS
        trusted = self.dated and newer.dated and by_dates >= -OVERLAP_MS and not belied
        return max(0, by_dates if trusted else round(by_arrival))

    def _room_s(self, passed_s: float) -> float:
        """How far a fast replay may leap. A few frames must not make it too long to serve whole."""
        if self.doubted >= DOUBTED_FRAMES:
            return _LEAP_S + passed_s
        return max(_LEAP_S - self.reach_ms / 1000, EPISODE_GAP_MS / 1000)

    def _keep_time(self, origin_ms: int) -> None:
        late_ms = origin_ms - self.promptest_ms
        self.promptest_ms = min(self.promptest_ms, origin_ms)
        if late_ms < -_ON_TIME_MS[1]:
            self.on_time = _PACED_FRAMES if self.on_time >= _PACED_FRAMES else 0
        elif _ON_TIME_MS[0] <= late_ms < _ON_TIME_MS[1]:
            if self.on_time == _PACED_FRAMES - 1 and may_be_a_backlog(self):
                self.origin_ms = min(self.origin_ms, self.promptest_ms)
            self.on_time = min(self.on_time + 1, _LIVE_FRAMES)
        if self.is_live:  # so it is no fast replay: its first frames were held up
            self.origin_ms = self.promptest_ms
            crystal_ms = self.reach_ms * 2 * (SLOWEST_CRYSTAL - 1)
            error_ms = abs(self.started_ms - self.origin_ms)
            self.wrong_date = self.dated and error_ms > _DATE_ERROR_MS + crystal_ms


def may_be_a_backlog(recording: Heard | Due) -> bool:
    """Say whether a recording's frames could be of any age, for neither date nor pace tells.

    A replay is spared: it is dated as it begins, and it alone sends a last frame.
    """
    if recording.on_time >= _PACED_FRAMES or recording.closed:
        return False
    behind_ms = recording.origin_ms - recording.started_ms
    is_ahead = recording.wrong_date and behind_ms < 0
    return not recording.dated or is_ahead or _DATE_ERROR_MS < behind_ms < _LONGEST_QUEUE_MS


def keep_pace(earlier: Arrival, later: Arrival) -> bool:
    """Say whether two frames, well apart, came just as far apart as they were sampled."""
    apart = later.end_ms - earlier.end_ms >= 1000 * _LIVE_FRAMES
    return apart and abs(later.origin_ms - earlier.origin_ms) < _ON_TIME_MS[1]


def doubt_first(arrival: Arrival) -> str | None:
    """Say why a frame cannot be the first that is heard of a recording, if it cannot."""
    header, uptime_s = arrival.header, arrival.end_ms / 1000
    just_started = abs(arrival.received_ms - header.started_ms) < 1000 * _JUST_STARTED_S
    if uptime_s > (_LEAP_S if just_started else _LONGEST_UPTIME_S):
        return f"frame {header.sequence} claims {uptime_s / 86_400:.0f} days of recording"
    if header.sequence > _FASTEST_SAMPLING * uptime_s + LIVE_LEAP_S:
        return f"frame {header.sequence} cannot have been sampled in {uptime_s:.0f} s"
    return None


def first_heard(arrival: Arrival, previous: Heard | None) -> dict[str, Any]:
    """Return the row of a new recording, before its first frame is counted."""
    started_ms = arrival.header.started_ms
    guess_ms = max(0, arrival.received_ms - arrival.end_ms)
    # A fast replay's dates run ahead, and a reboot carries them on.
    expected_ms = guess_ms
    if previous and not previous.wrong_date and not previous.is_live:
        expected_ms = max(guess_ms, previous.started_ms + previous.reach_ms + EPISODE_GAP_MS)
    plausible = _EARLIEST_DATE_MS <= started_ms <= expected_ms + _DATE_ERROR_MS
    return {
        "id": arrival.recording_id,
        "device": arrival.device,
        "started_ms": started_ms or guess_ms,  # a device with no calendar sends zero
        "dated": bool(started_ms),
        "wrong_date": bool(started_ms) and not plausible,
        "origin_ms": _first_origin_ms(arrival, previous),
        "promptest_ms": arrival.origin_ms,
        **dict.fromkeys(("heard_ms", "frames", "last_sequence", "duration_s"), 0),
        **dict.fromkeys(("revision", "cursor", "reported"), 0),
        **dict.fromkeys(("closed", "active", "silent"), False),
    }


def _first_origin_ms(arrival: Arrival, previous: Heard | None) -> int:
    """When a new recording started: before it seems to have, if its first frame was held up."""
    started_ms, origin_ms = arrival.header.started_ms, arrival.origin_ms
    if previous and previous.wrong_date:
        return origin_ms
    if previous and previous.is_live:
        # A date that a live recording has borne out shows a wait of any length.
        ended_ms = previous.started_ms + previous.reach_ms
        if started_ms - ended_ms < -OVERLAP_MS:
            return origin_ms
        if previous.dated:
            return min(origin_ms, round(previous.reached_ms + started_ms - ended_ms))
    # Any other is believed until the recording is live, so a slow clock costs ten seconds' rates.
    return started_ms if 0 < origin_ms - started_ms < _LONGEST_HOLD_MS else origin_ms
