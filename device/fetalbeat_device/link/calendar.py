"""The date, from NTP. The firmware's own `ntptime` blocks and keeps only whole seconds."""

import os
import socket
import struct
import time

from machine import RTC

from fetalbeat_device.deadline import Deadline
from fetalbeat_device.link import LinkError
from fetalbeat_device.link.resolver import resolve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Any

_NTP_PORT = 123
_TRIES = 3
_REPLY_MS = 1000
_PACKET_BYTES = 48
_CLIENT_V4, _SERVER, _UNSYNCHRONISED = 0x23, 4, 3
_NTP_TO_UNIX_S = 2_208_988_800
_EARLIEST_S = 1_735_689_600  # 2025: a server that says less has lost the date itself
_EPOCH_S = 946_684_800 if time.gmtime(0)[0] == 2000 else 0  # of this port, in Unix time


class Calendar:
    """Keeps the real-time clock, and knows whether it can be believed."""

    def __init__(self, ntp_host: str, flashed_at: int) -> None:
        self._ntp_host = ntp_host
        self.known = False
        # A certificate's dates are checked against this clock, which starts in the year 2000.
        # Without NTP, the day of flashing is the best guess; it never dates a recording.
        if _clock_ms() < 1000 * flashed_at:
            _set_clock(1000 * flashed_at)

    def unix_ms(self) -> int:
        """Return the time, or 0 if it is not known."""
        return _clock_ms() if self.known else 0

    def synchronise(self) -> "Iterator[None]":
        """Ask the server, if there is one, or raise LinkError or OSError."""
        if not self._ntp_host:
            return
        address = yield from resolve(self._ntp_host, _NTP_PORT)
        for _ in range(_TRIES):
            unix_ms = yield from _ask(address)
            if unix_ms:
                _set_clock(unix_ms)
                self.known = True
                return
        raise LinkError(f"{self._ntp_host} does not tell the time")


def _ask(address: "Any") -> "Generator[None, None, int]":
    nonce = os.urandom(8)
    reply = bytearray(_PACKET_BYTES)
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.setblocking(False)
        udp.connect(address)
        udp.write(bytes((_CLIENT_V4,)) + bytes(39) + nonce)
        deadline = Deadline(_REPLY_MS)
        while not deadline.passed():
            if udp.readinto(reply) == _PACKET_BYTES and reply[24:32] == nonce:
                return _read_time(reply)
            yield
        return 0
    finally:
        udp.close()


def _read_time(reply: bytearray) -> int:
    if reply[0] & 7 != _SERVER or reply[0] >> 6 == _UNSYNCHRONISED or not 0 < reply[1] < 16:
        return 0
    seconds, fraction = struct.unpack_from("!II", reply, 40)
    unix_s = (seconds - _NTP_TO_UNIX_S) & 0xFFFFFFFF  # NTP's seconds wrap in 2036
    return int(1000 * unix_s + (1000 * fraction >> 32)) if unix_s >= _EARLIEST_S else 0


def _clock_ms() -> int:
    return time.time_ns() // 1_000_000 + 1000 * _EPOCH_S


def _set_clock(unix_ms: int) -> None:
    year, month, day, hour, minute, second, weekday = time.gmtime(unix_ms // 1000 - _EPOCH_S)[:7]
    RTC().datetime((year, month, day, weekday, hour, minute, second, unix_ms % 1000 * 1000))
