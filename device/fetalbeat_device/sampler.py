"""Samples into windows, with the time base kept true by the clock.

ESP32 callbacks are soft: a garbage collection or a TLS handshake delays them, and those that do
not fit in a queue of eight vanish without a sign. No front end here has a FIFO, so those samples
are gone. The time between callbacks says how many, and later samples keep their true places.

`Sampler.add` runs as a callback, between any two steps of the main loop. It allocates nothing,
and the two share only `Sampler.ready`. Keep the methods that run for each sample small: MicroPython
takes a call's frame from the heap once its variables and stack exceed eleven words.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from fetalbeat_wire import FLAG_LOST_SAMPLES, FS, MAX_SPANS, WINDOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs

_WINDOW_US = 1_000_000 * WINDOW // FS
_CLOCK_TOLERANCE_US = _WINDOW_US * 3 // 100  # the front end's clock may be 2% off
_CREEP_US = 25  # a sample: enough to follow that clock, too little to follow a late callback
_JITTER_US = 50
_MOST_BRIDGED = 5  # samples; a line over so few spares a gap, as a fetal QRS lasts about 30


class Window:
    """One window of samples, and what is known about it."""

    def __init__(self) -> None:
        self.counts = array("i", range(WINDOW))
        self._edges = array("H", range(2 * MAX_SPANS))
        self.open(0, 0, ticks_us())

    def open(self, sequence: int, elapsed_ms: int, opened_us: "_TicksUs") -> None:
        """Make the buffer stand for a new window, whose first sample is at tick `opened_us`."""
        self.sequence = sequence
        self.elapsed_ms = elapsed_ms
        self.opened_us = opened_us
        self.flags = 0
        self.missing = 0
        self._used = 0

    def mark_missing(self, start: int, stop: int) -> None:
        """Note a run of lost samples. Once there are too many, the last run grows."""
        self.flags |= FLAG_LOST_SAMPLES
        self.missing += stop - start
        if self._used < len(self._edges):
            self._edges[self._used] = start
            self._used += 2
        self._edges[self._used - 1] = stop

    def invalid(self) -> list[tuple[int, int]]:
        """Return the runs of lost samples."""
        return [(self._edges[i], self._edges[i + 1]) for i in range(0, self._used, 2)]


class Sampler:
    """Fills two windows in turn. The main loop encodes `ready`, then sets it to None."""

    def __init__(self) -> None:
        self.ready: Window | None = None
        self.lost_samples = 0
        self._filling = Window()
        self._other = Window()
        self._index = -1  # until the first sample
        self._previous = 0
        self._sampled_us = ticks_us()  # the tick at which the last sample was taken, not read
        self._window_us = _WINDOW_US  # as measured
        self._spare_us = 0  # what `elapsed_ms` has rounded away

    def add(self, count: int, flags: int) -> None:
        """Take a sample that the front end has just read, and has not given before."""
        missed = self._count_missed(ticks_us())
        if missed:
            self.lost_samples += missed
            if missed > _MOST_BRIDGED:
                self._skip(missed)
            else:
                self._bridge(missed, count)
        self._store(count, flags, 0)
        self._previous = count

    def age_ms(self) -> int:
        """Return the time since the first sample."""
        window = self._filling
        return window.elapsed_ms + ticks_diff(ticks_us(), window.opened_us) // 1000

    def _count_missed(self, now: "_TicksUs") -> int:
        if self._index < 0:
            self._index = 0
            self._sampled_us = self._filling.opened_us = now
        gap = ticks_diff(now, self._sampled_us)
        periods = max((gap + _JITTER_US) * WINDOW // self._window_us, 1)
        # A callback may be late but never early, so the earliest ones show the true phase.
        gap = min(gap, periods * self._window_us // WINDOW + _CREEP_US)
        self._sampled_us = ticks_add(self._sampled_us, gap)
        return periods - 1

    def _bridge(self, missed: int, count: int) -> None:
        behind = missed
        while behind:
            between = count + (self._previous - count) * behind // (missed + 1)
            self._store(between, FLAG_LOST_SAMPLES, behind)
            behind -= 1

    def _store(self, count: int, flags: int, behind: int) -> None:
        window = self._filling
        window.counts[self._index] = count
        window.flags |= flags
        self._index += 1
        if self._index == WINDOW:
            self._index = 0
            self._turn(1, behind - 1)

    def _skip(self, missed: int) -> None:
        stop = self._index + missed
        self._filling.mark_missing(self._index, min(stop, WINDOW))
        self._index = stop % WINDOW
        if stop >= WINDOW:
            self._turn(stop // WINDOW, self._index)
            if stop > WINDOW:
                self._filling.mark_missing(0, self._index)

    def _turn(self, windows: int, behind: int) -> None:
        """Move on by `windows`, to one that began `behind` samples before the newest."""
        full = self._filling
        opened_us = ticks_add(self._sampled_us, -behind * self._window_us // WINDOW)
        took_us = ticks_diff(opened_us, full.opened_us)
        if not full.missing and abs(took_us - _WINDOW_US) < _CLOCK_TOLERANCE_US:
            self._window_us = took_us
        took_us += self._spare_us
        self._spare_us = took_us % 1000

        overrun = self.ready is not None  # the main loop still holds the other buffer
        if overrun:
            self.lost_samples += WINDOW - full.missing
        else:
            self._filling = self._other
            self.ready = self._other = full
        self._filling.open(full.sequence + windows, full.elapsed_ms + took_us // 1000, opened_us)
        if overrun:
            self._filling.flags = FLAG_LOST_SAMPLES
