"""An ADS1292R as its registers and commands show it, fed from signal.bin.

That holds int32 nanovolts, for channel 1 and channel 2 in turn.
"""

import sys
from array import array

import clock

clock_error = offset_mv = samples = 0
chip_id = 0x73
lead_off_s = (0, 0)
loose = 0x04  # the input that comes off, by its bit in LOFF_STAT: IN2P
noise_nv = 1000
drive = []  # each value written to RLD_SENS
handler = pin = None
selected = False

_signal = open("signal.bin", "rb")  # noqa: SIM115
_nv = array("i", [0, 0])
_frame = bytearray(9)


def reset():
    global _registers, _continuous, drdy
    _registers = bytearray((chip_id,)) + b"\x02\x80\x10\x00\x00\x00\x00\x00\x00\x02\x0c"
    _continuous, drdy, clock.source = True, 1, None


def write_readinto(sent, received):
    global _continuous, drdy, _period_ns, _next_ns, next_us
    assert selected
    command = sent[0]
    drdy = 1
    if command == 0x12 and not _continuous:  # RDATA
        for i in range(9):
            received[i + 1] = _frame[i]
        clock.now_us += 190
    elif command in (0x10, 0x11):  # RDATAC, SDATAC
        _continuous = command == 0x10
    elif command == 0x08:  # START
        _period_ns = int(1e9 / (125 << (_registers[1] & 7)) / (1 + clock_error))
        _next_ns = 1000 * clock.now_us + 4 * _period_ns  # the filter settles
        next_us = _next_ns // 1000
        clock.source = sys.modules[__name__]
    elif command == 0x0A:  # STOP
        clock.source = None
    elif command & 0xE0 == 0x20 and not _continuous:  # RREG
        received[2] = _registers[command & 31]
    elif command & 0xE0 == 0x40 and not _continuous:  # WREG
        _registers[command & 31] = sent[2]
        if command == 0x46:
            drive.append(sent[2])


def tick():
    global _next_ns, next_us, drdy, samples
    _next_ns += _period_ns
    next_us = _next_ns // 1000
    drdy = 0
    if handler:  # the recording begins when the firmware listens
        _signal.readinto(_nv)
        samples += 1
    off = loose if lead_off_s[0] <= (samples - 1) // 1000 < lead_off_s[1] else 0
    status = off & _registers[7] if _registers[2] & 0x40 else 0
    _frame[0], _frame[1] = 0xC0 | status >> 1, (status & 1) << 7
    for channel in range(2):
        setting, nv = _registers[4 + channel], 0
        if setting & 0x8F == 1:  # shorted
            nv = noise_nv if samples & 1 else -noise_nv
        elif off >> 2 * channel & 3:  # the lead-off current pulls a loose input to the rail
            nv = 1_500_000_000
        elif not setting & 0x8F:  # on its pins
            nv = _nv[channel] + 1_000_000 * offset_mv
        gain = (6, 1, 2, 3, 4, 8, 12)[setting >> 4 & 7] if _registers[2] & 0x20 else 0
        code = max(-0x800000, min(nv * gain * 0x7FFFFF // 2_420_000_000, 0x7FFFFF))
        for i in range(3):
            _frame[3 * channel + 3 + i] = code >> 16 - 8 * i & 255


def callback():
    if handler:
        handler(pin)
