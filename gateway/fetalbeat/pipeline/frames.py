"""One recording, frame by frame: what the gateway runs."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from fetalbeat.detection.live import HOP_S, LOOKAHEAD_S, LiveTracker
from fetalbeat.detection.window import examine
from fetalbeat.pipeline.clock import SampleClock
from fetalbeat.pipeline.collection import collect
from fetalbeat.reconstruction import Reconstructor, reconstruct_each
from fetalbeat.results import Analysis, Reading, Status
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LAST, FLAG_LEAD_OFF, FS, Frame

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
        self._rebuild: Callable[[Frame], np.ndarray]
        if method == "tracker":
            self._rebuild = Reconstructor(kind=reconstruction).push
            self._tracker = LiveTracker(partial(examine, gated=gated), first)
        else:
            from fetalbeat.pipeline.clustering import examine_by_clustering  # slow to import

            self._rebuild = reconstruct_each
            self._tracker = LiveTracker(partial(examine_by_clustering, gated=gated), first)
        self._clock = SampleClock()
        self._flags: dict[int, int] = {}

    def push(self, frame: Frame) -> list[tuple[int, Reading]]:
        """Take the next frame, and give readings with their sequence numbers.

        Numbers must rise; those that are skipped are a gap. A last frame finishes by itself.
        """
        self._clock.note(frame)
        if frame.sequence >= self._first:
            self._flags[frame.sequence] = frame.flags
        readings = self._tracker.push(frame.sequence, np.atleast_2d(self._rebuild(frame)))
        if frame.flags & FLAG_LAST:
            readings += self._tracker.finish()
        return self._number(readings)

    def finish(self) -> list[tuple[int, Reading]]:
        """Give the readings that were waiting for later frames."""
        return self._number(self._tracker.finish())

    def _number(self, readings: list[Reading]) -> list[tuple[int, Reading]]:
        return [self._complete(reading) for reading in readings if reading.time_s >= self._first]

    def _complete(self, reading: Reading) -> tuple[int, Reading]:
        sequence = int(reading.time_s)
        flags = self._flags.pop(sequence)
        if flags & FLAG_LEAD_OFF:
            reading = replace(reading, status=Status.LEAD_OFF)
        elif flags & FLAG_CLIPPING and reading.status is Status.NO_FETAL_SIGNAL:
            reading = replace(reading, status=Status.NOISY)
        return sequence, self._clock.correct(reading)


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
