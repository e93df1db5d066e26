"""One recording, frame by frame: what the gateway runs."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fetalbeat.detection.live import HOP_S, LOOKAHEAD_S, LiveTracker
from fetalbeat.detection.window import examine
from fetalbeat.pipeline.clock import SampleClock
from fetalbeat.pipeline.collection import collect
from fetalbeat.pipeline.leads import flagged_states, usable, with_states
from fetalbeat.reconstruction import Reconstructor, reconstruct_each, separate_leads
from fetalbeat.results import Analysis, LeadState, Reading
from fetalbeat_wire import FLAG_LAST, FS, Frame

LIVE_METHODS = ("tracker", "double-clustering")
MEMORY_FRAMES = 100  # the reconstruction's 60, the tracker's window, and the hop before it
LOOKAHEAD_FRAMES = HOP_S + LOOKAHEAD_S


class FramePipeline:
    """Gives one reading for each frame, in order, at most `LOOKAHEAD_FRAMES` later.

    The reading of frame n depends on frames n - `MEMORY_FRAMES` to n + `LOOKAHEAD_FRAMES` alone.
    """

    def __init__(
        self,
        *,
        method: str = "tracker",
        reconstruction: str = "sl0",
        gated: bool = True,
        first: int = 0,
    ) -> None:
        """Frames before `first` are a run-in: they cost little, and get no reading."""
        self._first = first
        if method not in LIVE_METHODS:
            raise ValueError(f"{method} cannot run live; use {' or '.join(LIVE_METHODS)}")
        self._reconstructor: Reconstructor | None = None
        if method == "tracker":
            self._reconstructor = Reconstructor(kind=reconstruction)
            self._new_tracker = partial(LiveTracker, partial(examine, gated=gated), first)
        else:
            from fetalbeat.pipeline.clustering import examine_by_clustering  # slow to import

            examiner = partial(examine_by_clustering, gated=gated)
            self._new_tracker = partial(LiveTracker, examiner, first)
        self._tracker = self._new_tracker()
        self._leads = 0
        self._clock = SampleClock()
        self._states: dict[int, tuple[LeadState, ...]] = {}

    def push(self, frame: Frame) -> list[tuple[int, Reading]]:
        """Take the next frame, and give readings with their sequence numbers.

        Numbers must rise; those that are skipped are a gap. A last frame finishes by itself.
        """
        self._clock.note(frame)
        states = flagged_states(frame)
        if frame.sequence >= self._first:
            self._states[frame.sequence] = states
        readings = []
        if self._leads not in (0, len(states)):  # no board does this, so little is spent on it
            readings = self._tracker.finish()
            self._tracker = self._new_tracker()
        self._leads = len(states)
        readings += self._tracker.push(frame.sequence, self._rows(frame, usable(states)))
        if frame.flags & FLAG_LAST:
            readings += self._tracker.finish()
        return self._number(readings)

    def finish(self) -> list[tuple[int, Reading]]:
        """Give the readings that were waiting for later frames."""
        return self._number(self._tracker.finish())

    def _rows(self, frame: Frame, used: list[bool]) -> np.ndarray:
        """The leads, or for double clustering three reconstructions of the first usable one."""
        if self._reconstructor is None:
            return reconstruct_each(separate_leads(frame)[used.index(max(used))])
        rows = self._reconstructor.push(frame).reshape(len(used), -1)
        if not all(used):
            rows[np.logical_not(used)] = np.nan
        return rows

    def _number(self, readings: list[Reading]) -> list[tuple[int, Reading]]:
        return [self._complete(reading) for reading in readings if reading.time_s >= self._first]

    def _complete(self, reading: Reading) -> tuple[int, Reading]:
        sequence = int(reading.time_s)
        return sequence, self._clock.correct(with_states(reading, self._states.pop(sequence)))


def analyze_live(
    frames: Iterable[Frame], *, method: str = "tracker", gated: bool = True
) -> Analysis:
    """Analyse a recording just as the gateway would."""
    pipeline = FramePipeline(method=method, gated=gated)
    numbered, duration_s = [], 0.0
    for frame in frames:
        numbered += pipeline.push(frame)
        duration_s = frame.elapsed_ms / 1000 + frame.length / FS
    return collect([reading for _, reading in numbered + pipeline.finish()], duration_s)
