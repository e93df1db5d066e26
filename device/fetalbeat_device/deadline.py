"""Waiting without blocking, on a tick counter that wraps."""

from time import ticks_add, ticks_diff, ticks_ms

TICKS_MASK = (1 << 30) - 1  # where the ESP32's ticks wrap, for kernels: `ticks_diff` is too dear


class Deadline:
    """A moment `period_ms` after the last restart. It must be looked at within six days."""

    def __init__(self, period_ms: int) -> None:
        self._period_ms = period_ms
        self.restart()

    def restart(self) -> None:
        """Begin the period again."""
        self._at = ticks_add(ticks_ms(), self._period_ms)

    def passed(self) -> bool:
        """Return whether the period is over."""
        return ticks_diff(ticks_ms(), self._at) >= 0
