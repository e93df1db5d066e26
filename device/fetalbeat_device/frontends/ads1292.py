"""The ADS1292 and ADS1292R over SPI, with the electrodes on channel 2 (TI datasheet SBAS502)."""

from time import sleep_ms, sleep_us

from machine import SPI, Pin

from fetalbeat_device.frontends import FrontEndError
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LEAD_OFF, MAX_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fetalbeat_device.frontends import Sink

_START, _STOP, _SDATAC, _RDATA, _RREG, _WREG = 0x08, 0x0A, 0x11, 0x12, 0x20, 0x40
_ID, _RESP2 = 0x00, 0x0A
_RESP2_BY_ID = {0x73: 0x03, 0x53: 0x07}  # internal drive reference; without the R, bit 2 must be 1
_SETTINGS = (
    (0x01, 0x03),  # CONFIG1: continuous, 1000 samples a second
    (0x02, 0xE0),  # CONFIG2: 2.42 V reference and lead-off comparators on
    (0x03, 0x10),  # LOFF: DC detection, 6 nA, 95% threshold
    (0x04, 0x81),  # CH1SET: off, inputs shorted
    (0x05, 0x00),  # CH2SET: gain 6, or ±403 mV; gain 12 could not hold a 300 mV electrode offset
    (0x06, 0x2C),  # RLD_SENS: right-leg drive on, fed from channel 2
    (0x07, 0x0C),  # LOFF_SENS: watch both inputs of channel 2
    (0x09, 0x02),  # RESP1: respiration off
)
_GAIN = 6
_SYNC_MASK, _SYNC = 0xF0, 0xC0  # of the first status byte
_CHANNEL_2_OFF = 0x06
_POWER_ON_MS = 40
_REFERENCE_MS = 1000
_FILTER_MS = 5  # the first samples after START have not settled
_DECODE_US = 10  # four of the chip's clock cycles


class Ads1292:
    """The recommended front end: the top 21 of its 24 bits, with lead-off detection."""

    uv_per_count = 2.42e6 / _GAIN / (MAX_COUNT + 1)

    def __init__(self, pins: dict[str, int]) -> None:
        self._select = Pin(pins["cs"], Pin.OUT, value=1)
        self._reset = Pin(pins["reset"], Pin.OUT, value=1)
        self._data_ready = Pin(pins["drdy"], Pin.IN, Pin.PULL_UP)
        self._spi = SPI(
            1,
            baudrate=1_000_000,  # any faster, and commands would need pauses between their bytes
            polarity=0,
            phase=1,
            sck=Pin(pins["sck"]),
            mosi=Pin(pins["mosi"]),
            miso=Pin(pins["miso"]),
        )
        # Reading on command is safe when a late callback overlaps the next conversion, which
        # would tear the sample in the chip's continuous mode.
        self._request = bytes((_RDATA,)) + bytes(9)
        self._reply = bytearray(10)

    def start(self, sink: "Sink") -> None:
        """Reset the chip, set it up, and start converting."""
        sleep_ms(_POWER_ON_MS)
        self._reset.value(0)
        sleep_us(20)  # a pulse of over 4 ms would mean power down
        self._reset.value(1)
        sleep_ms(1)
        self._command(_SDATAC)  # it wakes in continuous mode, where it ignores register reads
        chip = self._command(_RREG | _ID, 0, 0)
        if chip not in _RESP2_BY_ID:
            raise FrontEndError(f"no ADS1292 answers (its id reads {chip:#04x}); check the wiring")
        for register, value in _SETTINGS + ((_RESP2, _RESP2_BY_ID[chip]),):
            self._command(_WREG | register, 0, value)
            if self._command(_RREG | register, 0, 0) != value:
                raise FrontEndError(f"the ADS1292 did not keep register {register}; check mosi")
        sleep_ms(_REFERENCE_MS)
        self._command(_START)
        sleep_ms(_FILTER_MS)
        if self._data_ready.value():
            sleep_us(100)  # unread data holds the line low, but for a moment before each sample
            if self._data_ready.value():
                raise FrontEndError("the ADS1292 signals no data; check the drdy wire")
        self._sink = sink
        self._data_ready.irq(self._on_data_ready, Pin.IRQ_FALLING)

    def stop(self) -> None:
        """Stop converting."""
        self._data_ready.irq(None)
        self._command(_STOP)

    def _command(self, *sent: int) -> int:
        received = bytearray(len(sent))
        self._select.value(0)
        self._spi.write_readinto(bytes(sent), received)
        sleep_us(_DECODE_US)
        self._select.value(1)
        return received[-1]

    def _on_data_ready(self, data_ready: Pin) -> None:
        if data_ready.value():
            return  # queued during a stall; an earlier callback has read the newest sample
        reply = self._reply
        self._select.value(0)
        self._spi.write_readinto(self._request, reply)
        self._select.value(1)
        if reply[1] & _SYNC_MASK != _SYNC:
            return  # garbled on the wire; the sampler will find it missing
        count = ((reply[7] ^ 0x80) - 0x80) << 13 | reply[8] << 5 | reply[9] >> 3
        flags = FLAG_LEAD_OFF if reply[1] & _CHANNEL_2_OFF else 0
        if not -MAX_COUNT < count < MAX_COUNT:
            count = max(count, -MAX_COUNT)
            flags |= FLAG_CLIPPING
        self._sink(count, flags)
