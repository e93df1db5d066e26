"""A 1 kHz timer for the front ends that have no clock of their own."""

from time import ticks_add, ticks_us

from machine import Timer

from fetalbeat_device.deadline import TICKS_MASK
from fetalbeat_wire import FS
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PERIOD_US = 1_000_000 // FS
_EARLY_US = 50  # the timer and the tick counter share a crystal, but not a phase


class Pacer:
    """Calls `sample(tick, periods since the last call)` at most once in each period.

    After a stall the queued callbacks run back to back, and would all read the same moment.
    """

    def __init__(self, sample: "Callable[[int, int], None]") -> None:
        self._sample = sample
        self._timer = Timer(0)

    def start(self) -> None:
        """Start the timer."""
        self._due_us: Any = ticks_add(ticks_us(), _PERIOD_US - _EARLY_US)
        self._timer.init(mode=Timer.PERIODIC, freq=FS, callback=self._on_tick)

    def stop(self) -> None:
        """Stop the timer."""
        self._timer.deinit()

    @kernel
    def _on_tick(self, _: Timer) -> None:
        now_us: int = ticks_us()  # type: ignore[assignment]
        due_us: int = self._due_us
        late_us = now_us - due_us & TICKS_MASK
        if late_us < TICKS_MASK // 2:  # or else it is early
            periods = late_us // _PERIOD_US + 1
            self._due_us = due_us + periods * _PERIOD_US & TICKS_MASK
            self._sample(now_us, periods)
