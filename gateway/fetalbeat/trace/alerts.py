"""Alerts: what a monitor calls attention to, second by second. They describe; they do not diagnose.

Each alert is raised by one count of seconds and cleared by another, and the two can never hold at
once. That is the hysteresis: a rate that hovers at a limit changes nothing.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from fetalbeat.results import Reading, Status
from fetalbeat.trace.conventions import (
    BASELINE_NEEDS_S,
    EVENT_BPM,
    NORMAL_BPM,
    PROLONGED_S,
    RATE_SHIFT_S,
)


class Alert(StrEnum):
    """What a reading calls attention to."""

    LOW_RATE = "low_rate"
    HIGH_RATE = "high_rate"
    PROLONGED_DECELERATION = "prolonged_deceleration"
    SIGNAL_LOSS = "signal_loss"
    COINCIDENCE = "coincidence"
    SILENT_DEVICE = "silent_device"
    SECOND_RHYTHM = "second_rhythm"
    SHARED_ID = "shared_id"
    NOT_RECEIVING = "not_receiving"


SILENT_AFTER_S = 30  # outlasts a Wi-Fi roam. It goes by arrival, so the gateway raises it.

# A deceleration is judged against the median of the time before it. With this much memory the
# median follows a lower rate once that has lasted long enough to be the new baseline.
MEMORY_S = PROLONGED_S + 2 * (RATE_SHIFT_S - PROLONGED_S)

_RECOVERED_BPM = 10  # a deceleration ends nearer to the baseline than it began

# (n, m) stands for "n of the last m seconds": first to raise, then to clear.
_COUNTS = {
    Alert.LOW_RATE: ((120, 150), (50, 60)),  # longer than one contraction's dip
    Alert.HIGH_RATE: ((240, 300), (80, 90)),  # longer than most accelerations
    Alert.PROLONGED_DECELERATION: ((PROLONGED_S, PROLONGED_S + 30), (35, 40)),
    Alert.SIGNAL_LOSS: ((50, 60), (20, 25)),
    Alert.COINCIDENCE: ((10, 20), (30, 30)),
}

_Seconds = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class AlertSpan:
    """The time for which an alert stood."""

    kind: Alert
    start_s: float
    end_s: float


class AlertWatcher:
    """Follows one episode's readings.

    Its whole state is the last ``MEMORY_S`` seconds and the alerts that stand, so one that is
    given those as ``history`` and ``active`` goes on exactly as the original would have.
    """

    def __init__(
        self,
        history: Iterable[tuple[int, Status, float | None]] = (),
        active: Iterable[Alert] = (),
    ) -> None:
        self._rate = np.full(MEMORY_S, np.nan, np.float32)
        self._coincident = np.zeros(MEMORY_S, np.bool_)
        self._sequence = -1
        self._active = set(active)
        for second in history:
            self._remember(*second)

    def push(
        self, sequence: int, status: Status, fhr_bpm: float | None, *, second_rhythm: bool = False
    ) -> tuple[Alert, ...]:
        """Take the reading of second ``sequence`` and return the alerts that now stand.

        Numbers must rise. Those that are skipped count as seconds without a rate. The tracker
        holds ``second_rhythm`` itself, so that alert stands just as long as it says.
        """
        self._remember(sequence, status, fhr_bpm)
        self._active = {
            alert
            for alert, (evidence, recovery) in self._observe().items()
            if (
                not _holds(recovery, *_COUNTS[alert][1])
                if alert in self._active
                else _holds(evidence, *_COUNTS[alert][0])
            )
        }
        if second_rhythm:
            self._active.add(Alert.SECOND_RHYTHM)
        return tuple(alert for alert in Alert if alert in self._active)

    def _remember(self, sequence: int, status: Status, fhr_bpm: float | None) -> None:
        if sequence <= self._sequence:
            raise ValueError(f"second {sequence} does not follow second {self._sequence}")
        step = min(sequence - self._sequence, MEMORY_S)
        self._sequence = sequence
        self._rate[:-step] = self._rate[step:]
        self._rate[-step:] = np.nan
        self._rate[-1] = np.nan if fhr_bpm is None else fhr_bpm
        self._coincident[:-step] = self._coincident[step:]
        self._coincident[-step:] = False
        self._coincident[-1] = status == Status.COINCIDENCE

    def _observe(self) -> dict[Alert, tuple[_Seconds, _Seconds]]:
        """For each alert, the seconds that speak for it and those that speak against it."""
        rate = self._rate[-(self._sequence + 1) :]
        lost = np.isnan(rate)
        seen = {
            Alert.SIGNAL_LOSS: (lost, ~lost),
            Alert.COINCIDENCE: (self._coincident, ~self._coincident),
        }
        # A gap is no recovery, so these outlive one; but not a gap that leaves nothing to describe.
        if not lost[-RATE_SHIFT_S:].all():
            low, high = NORMAL_BPM
            seen[Alert.LOW_RATE] = (rate < low, rate >= low)
            seen[Alert.HIGH_RATE] = (rate > high, rate <= high)
            before = np.sort(rate[:-PROLONGED_S][~lost[:-PROLONGED_S]])
            if len(before) >= BASELINE_NEEDS_S:
                drop = before[len(before) // 2] - rate
                seen[Alert.PROLONGED_DECELERATION] = (drop > EVENT_BPM, drop <= _RECOVERED_BPM)
        return seen


def _holds(seconds: _Seconds, count: int, of_last: int) -> bool:
    return bool(np.count_nonzero(seconds[-of_last:]) >= count)


def alert_spans(seconds: Iterable[tuple[float, Iterable[Alert]]]) -> list[AlertSpan]:
    """Join readings, given in order as (time, alerts), into one span for each alert's run."""
    spans: list[AlertSpan] = []
    latest: dict[Alert, int] = {}
    for time_s, alerts in seconds:
        for alert in alerts:
            index = latest.get(alert)
            if index is not None and time_s - spans[index].end_s < 0.5:
                spans[index] = AlertSpan(alert, spans[index].start_s, time_s + 1)
            else:
                latest[alert] = len(spans)
                spans.append(AlertSpan(alert, time_s, time_s + 1))
    return spans


def describe_alerts(readings: Iterable[Reading]) -> str:
    """Name the alerts that a live monitor would have raised, given a recording's every reading."""
    watcher = AlertWatcher()
    spans = alert_spans(
        (r.time_s, watcher.push(sequence, r.status, r.fhr_bpm, second_rhythm=r.second_rhythm))
        for sequence, r in enumerate(readings)
    )
    counts = Counter(span.kind.replace("_", " ") for span in spans)
    names = (name if count == 1 else f"{name} ({count} times)" for name, count in counts.items())
    return ", ".join(names) or "none"
