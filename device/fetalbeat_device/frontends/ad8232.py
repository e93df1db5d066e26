"""An AD8232 board on the ESP32's own ADC: for demonstrations, as it is noisy and stops at 40 Hz."""

from machine import ADC, Pin

from fetalbeat_device.frontends.pacer import Pacer
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LEAD_OFF
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fetalbeat_device.frontends import Sink

_FULL_SCALE = 4095
_GAIN = 1100  # of the usual breakout boards


class Ad8232:
    """12-bit readings on a nominal scale; the ADC is not calibrated, and the rate does not mind."""

    uv_per_count = 3.3e6 / _FULL_SCALE / _GAIN

    def __init__(self, pins: dict[str, int]) -> None:
        self._adc = ADC(Pin(pins["adc"]), atten=ADC.ATTN_11DB)
        self._plus_off = Pin(pins["lo_plus"], Pin.IN)
        self._minus_off = Pin(pins["lo_minus"], Pin.IN)
        self._pacer = Pacer(self._sample)

    def start(self, sink: "Sink") -> None:
        """Start reading the ADC."""
        self._sink = sink
        self._pacer.start()

    def stop(self) -> None:
        """Stop reading."""
        self._pacer.stop()

    @kernel
    def _sample(self, tick_us: int, periods: int) -> None:
        reading: int = self._adc.read_u16()
        reading >>= 4
        lead = reading - (_FULL_SCALE + 1) // 2 << 2
        if self._plus_off.value() or self._minus_off.value():
            lead |= FLAG_LEAD_OFF
        if reading == 0 or reading == _FULL_SCALE:
            lead |= FLAG_CLIPPING
        self._sink(tick_us, lead, 0)
