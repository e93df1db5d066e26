"""A made-up signal for bringing up a bare board: a mother at 77 bpm and a fetus at 140."""

from fetalbeat_device.frontends.pacer import Pacer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fetalbeat_device.frontends import Sink

_MATERNAL_RR_MS = 779
_FETAL_RR_MS = 428  # in no simple ratio to hers, or the gateway would rightly distrust it
# The corners of each beat, as (ms, µV), joined by straight lines.
_MATERNAL = ((0, 0), (16, -30), (40, 300), (64, -70), (88, 0), (220, 0), (300, 40), (380, 0))
_FETAL = ((0, 0), (8, -12), (18, 60), (28, -20), (38, 0))


class BuiltInSignal:
    """The `test` front end. It needs no wiring."""

    uv_per_count = 1.0

    def __init__(self) -> None:
        self._pacer = Pacer(self._sample)
        self._maternal_ms = self._fetal_ms = 0
        self._noise = 1

    def start(self, sink: "Sink") -> None:
        """Start the signal."""
        self._sink = sink
        self._pacer.start()

    def stop(self) -> None:
        """Stop the signal."""
        self._pacer.stop()

    def _sample(self, periods: int) -> None:
        self._maternal_ms = (self._maternal_ms + periods) % _MATERNAL_RR_MS
        self._fetal_ms = (self._fetal_ms + periods) % _FETAL_RR_MS
        self._noise = self._noise * 75 % 65537  # no real lead is silent between beats
        hearts = _height(_MATERNAL, self._maternal_ms) + _height(_FETAL, self._fetal_ms)
        self._sink(hearts + self._noise % 7 - 3, 0)


def _height(corners: tuple[tuple[int, int], ...], at_ms: int) -> int:
    for i in range(1, len(corners)):
        end_ms, end_uv = corners[i]
        if at_ms < end_ms:
            start_ms, start_uv = corners[i - 1]
            return start_uv + (end_uv - start_uv) * (at_ms - start_ms) // (end_ms - start_ms)
    return 0
