"""A made-up signal for bringing up a bare board: a mother at 77 bpm and a fetus at 140."""

from array import array

from fetalbeat_device.frontends.pacer import Pacer
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fetalbeat_device.frontends import Sink

_MATERNAL_RR_MS = 779
_FETAL_RR_MS = 428  # in no simple ratio to hers, or the gateway would rightly distrust it
_MOST_DRIFT_MS = 4  # each interval wanders so far, as only a machine keeps perfect time
# The corners of each beat, as ms and µV in turn, joined by straight lines.
_MATERNAL = (0, 0, 16, -30, 40, 300, 64, -70, 88, 0, 220, 0, 300, 40, 380, 0)
_FETAL = (0, 0, 8, -12, 18, 60, 28, -20, 38, 0)
_AT_MS, _RR_MS, _DRIFT_MS, _CORNERS = 0, 1, 2, 3  # the words of a heart


class BuiltInSignal:
    """The `test` front end. It needs no wiring, and gives two views of the same hearts."""

    uv_per_count = 1.0

    def __init__(self) -> None:
        self._pacer = Pacer(self._sample)
        self._mother = array("i", (0, _MATERNAL_RR_MS, 0) + _MATERNAL)
        self._fetus = array("i", (0, _FETAL_RR_MS, 0) + _FETAL)
        self._noise = 1

    def start(self, sink: "Sink") -> None:
        """Start the signal."""
        self._sink = sink
        self._pacer.start()

    def stop(self) -> None:
        """Stop the signal."""
        self._pacer.stop()

    @kernel
    def _sample(self, tick_us: int, periods: int) -> None:
        noise: int = self._noise
        noise = noise * 75 % 65537  # no real lead is silent between beats
        self._noise = noise
        mother: int = _beat_on(self._mother, periods, noise)
        fetus: int = _beat_on(self._fetus, periods, noise)
        first = mother + fetus + noise % 7 - 3
        second = (mother >> 1) - fetus + (noise >> 5) % 7 - 3
        self._sink(tick_us, first << 2, second << 2)


@kernel
def _beat_on(heart: "array[int]", periods: int, chance: int) -> int:
    """Move a heart on by so many ms, and return its µV."""
    at_ms = heart[_AT_MS] + periods
    while at_ms >= heart[_RR_MS] + heart[_DRIFT_MS]:
        at_ms -= heart[_RR_MS] + heart[_DRIFT_MS]
        drift_ms = heart[_DRIFT_MS] + chance % 5 - 2
        if drift_ms >= -_MOST_DRIFT_MS and drift_ms <= _MOST_DRIFT_MS:
            heart[_DRIFT_MS] = drift_ms
    heart[_AT_MS] = at_ms
    for end in range(_CORNERS + 2, len(heart), 2):
        if at_ms < heart[end]:
            rise_uv = (heart[end + 1] - heart[end - 1]) * (at_ms - heart[end - 2])
            return heart[end - 1] + rise_uv // (heart[end] - heart[end - 2])
    return 0
