"""One recording's pipeline and alerts, fed with stored frames."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from functools import partial

from fetalbeat.pipeline import FramePipeline
from fetalbeat.results import Reading
from fetalbeat.store.analysis.backlog import Due, StoredFrame
from fetalbeat.store.analysis.watching import Watch
from fetalbeat.store.seconds import Second
from fetalbeat_wire import FS, FrameError, decode_frame

log = logging.getLogger(__name__)


class Feed:
    """Gives the seconds from `first` on; earlier frames only warm the pipeline up.

    A frame that cannot be analysed becomes a gap, and its number is added to `faults`.
    """

    def __init__(
        self,
        due: Due,
        new_pipeline: Callable[..., FramePipeline],
        watch: Watch,
        first: int = 0,
    ) -> None:
        self.revision = due.revision
        """The stored state that this one carries on from."""
        self.used_at = time.monotonic()
        self.faults: list[int] = []
        self._facts = {"device": due.device, "recording": due.id}
        self._new_pipeline = partial(new_pipeline, first=first)
        self._pipeline = self._new_pipeline()
        self._watch = watch
        self._first = first
        self._awaited: dict[int, tuple[int, float]] = {}  # arrival and length, by sequence

    def push(self, frames: Iterable[StoredFrame]) -> list[Second]:
        """Take frames in rising order, and return the seconds that they complete."""
        self.used_at = time.monotonic()
        self.faults = []
        seconds = []
        for stored in frames:
            try:
                frame = decode_frame(stored.payload)
            except FrameError as error:
                self.faults.append(stored.sequence)
                log.warning("frame undecodable", extra={**self._facts, "cause": str(error)})
                continue
            if frame.sequence >= self._first:
                self._awaited[frame.sequence] = (stored.received_ms, frame.length / FS)
            try:
                seconds += self._complete(self._pipeline.push(frame))
            except Exception:
                self.faults.append(frame.sequence)
                self._start_afresh()
        return seconds

    def finish(self) -> list[Second]:
        """Return the seconds that were waiting for later frames."""
        try:
            return self._complete(self._pipeline.finish())
        except Exception:
            self._start_afresh()
            return []

    def _complete(self, readings: Iterable[tuple[int, Reading]]) -> list[Second]:
        seconds = []
        for sequence, reading in readings:
            numbers = (reading.time_s, reading.quality, reading.fhr_bpm, reading.mhr_bpm)
            if not all(math.isfinite(number or 0) for number in numbers):
                raise ArithmeticError(f"{numbers} cannot be stored")
            received_ms, length_s = self._awaited.pop(sequence)
            alerts = self._watch.push(sequence, reading)
            seconds.append(
                Second(sequence, reading, alerts, reading.time_s + length_s, received_ms)
            )
        return seconds

    def _start_afresh(self) -> None:
        # Stored frames are read again after a crash, so one that stopped the worker would stop it
        # for ever, and every other device with it.
        log.exception("analysis failed", extra=self._facts)
        self._pipeline = self._new_pipeline()
        self._awaited.clear()
