"""The ADS1292 and ADS1292R over SPI (TI datasheet SBAS502).

The first lead is on channel 2, as on the usual breakouts, and a second on channel 1.
"""

from time import sleep_ms, sleep_us, ticks_us

from machine import SPI, Pin

from fetalbeat_device.frontends import FrontEndError
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LEAD_OFF, MAX_COUNT
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fetalbeat_device.frontends import Sink

_START, _STOP, _SDATAC, _RDATA, _RREG, _WREG = 0x08, 0x0A, 0x11, 0x12, 0x20, 0x40
_ID, _CH1SET, _CH2SET, _RLD_SENS, _LOFF_SENS, _RESP2 = 0x00, 0x04, 0x05, 0x06, 0x07, 0x0A
_RESP2_BY_ID = {0x73: 0x03, 0x53: 0x07}  # internal drive reference; without the R, bit 2 must be 1
_SETTINGS = (
    (0x01, 0x03),  # CONFIG1: continuous, 1000 samples a second
    (0x02, 0xE0),  # CONFIG2: 2.42 V reference and lead-off comparators on
    (0x03, 0x10),  # LOFF: DC detection, 6 nA, 95% threshold
    (0x09, 0x02),  # RESP1: respiration off, which leaves channel 1 free
)
_GAIN = 6  # ±403 mV; gain 12 could not hold a 300 mV electrode offset
_ON_ELECTRODES, _SHORTED, _POWERED_DOWN = 0x00, 0x01, 0x81  # a channel's setting, at that gain
_DRIVE_ON = 0x20
_FIRST_INPUTS, _SECOND_INPUTS = 0x0C, 0x03  # in RLD_SENS, LOFF_SENS and the lead-off status alike
_SYNC_MASK, _SYNC = 0xF0, 0xC0  # of the first status byte
_ADS1291 = 0x52
_POWER_ON_MS = 40
_REFERENCE_MS = 1000
_FILTER_MS = 5  # the first samples after START have not settled
_DECODE_US = 10  # four of the chip's clock cycles


class Ads1292:
    """The recommended front end: the top 21 of its 24 bits, with lead-off detection."""

    uv_per_count = 2.42e6 / _GAIN / (MAX_COUNT + 1)

    def __init__(self, pins: dict[str, int], leads: int) -> None:
        self.shorted = False  # set before `start`, it gives the chip's own noise
        self._inputs = _FIRST_INPUTS | (_SECOND_INPUTS if leads == 2 else 0)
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

    def start(self, sink: "Sink") -> None:
        """Reset the chip, set it up, and start converting."""
        sleep_ms(_POWER_ON_MS)
        self._reset.value(0)
        sleep_us(20)  # a pulse of over 4 ms would mean power down
        self._reset.value(1)
        sleep_ms(1)
        self._command(_SDATAC)  # it wakes in continuous mode, where it ignores register reads
        chip = self._command(_RREG | _ID, 0, 0)
        if chip == _ADS1291:
            raise FrontEndError("the chip is an ADS1291, which has no channel 2; use an ADS1292")
        if chip not in _RESP2_BY_ID:
            raise FrontEndError(f"no ADS1292 answers (its id reads {chip:#04x}); check the wiring")
        channel = _SHORTED if self.shorted else _ON_ELECTRODES
        self._driven_from = self._inputs
        for register, value in _SETTINGS + (
            (_CH1SET, channel if self._inputs & _SECOND_INPUTS else _POWERED_DOWN),
            (_CH2SET, channel),
            (_RLD_SENS, _DRIVE_ON | self._inputs),
            (_LOFF_SENS, self._inputs),
            (_RESP2, _RESP2_BY_ID[chip]),
        ):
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
        # Reading on command is safe when a late callback overlaps the next conversion, which
        # would tear the sample in the chip's continuous mode.
        request, transfer = bytes((_RDATA,)) + bytes(9), self._spi.write_readinto
        # In one tuple, as looking up a name would be most of the callback's work.
        self._at_hand = (ticks_us, self._select, transfer, request, bytearray(10), sink)
        self._data_ready.irq(self._on_data_ready, Pin.IRQ_FALLING)

    def stop(self) -> None:
        """Stop converting."""
        self._data_ready.irq(None)
        self._command(_STOP)

    def steer_drive(self, flags: list[int]) -> None:
        """Feed the driven electrode from the leads that are on, or a loose one would spoil both."""
        inputs = self._inputs
        if (flags[0] ^ flags[-1]) & FLAG_LEAD_OFF:
            inputs = _SECOND_INPUTS if flags[0] & FLAG_LEAD_OFF else _FIRST_INPUTS
        if inputs != self._driven_from:
            self._driven_from = inputs
            self._command(_WREG | _RLD_SENS, 0, _DRIVE_ON | inputs)

    def _command(self, *sent: int) -> int:
        # Callbacks run only at a jump, and there is none here, so none can take the bus midway.
        received = bytearray(len(sent))
        self._select.value(0)
        self._spi.write_readinto(bytes(sent), received)
        sleep_us(_DECODE_US)
        self._select.value(1)
        return received[-1]

    @kernel
    def _on_data_ready(self, data_ready: Pin) -> None:
        if data_ready():
            return  # queued during a stall; an earlier callback has read the newest sample
        clock, select, transfer, request, received, sink = self._at_hand
        tick_us: int = clock()  # type: ignore[assignment]
        select(0)
        transfer(request, received)
        select(1)
        reply: bytearray = received
        if reply[1] & _SYNC_MASK != _SYNC:
            return  # garbled on the wire; the sampler will find it missing
        loose = reply[1] << 1 | reply[2] >> 7
        first = ((reply[7] ^ 0x80) - 0x80) << 13 | reply[8] << 5 | reply[9] >> 3
        second = ((reply[4] ^ 0x80) - 0x80) << 13 | reply[5] << 5 | reply[6] >> 3
        if first <= -MAX_COUNT:
            first = -MAX_COUNT << 2 | FLAG_CLIPPING
        else:
            first = first << 2 | (FLAG_CLIPPING if first == MAX_COUNT else 0)
        if second <= -MAX_COUNT:
            second = -MAX_COUNT << 2 | FLAG_CLIPPING
        else:
            second = second << 2 | (FLAG_CLIPPING if second == MAX_COUNT else 0)
        first |= FLAG_LEAD_OFF if loose & _FIRST_INPUTS else 0
        second |= FLAG_LEAD_OFF if loose & _SECOND_INPUTS else 0
        sink(tick_us, first, second)
