"""Encodes fixed windows in every profile. Runs on CPython and on any MicroPython."""

from array import array
from binascii import hexlify

from fetalbeat_device.encoder import Encoder
from fetalbeat_device.projection import METHOD

_RAIL = (1 << 20) - 1


def windows():
    state = 1
    for level, offset in ((9, 0), (300, 780_000), (_RAIL, 0), (0, -_RAIL), (0, _RAIL), (70, -5)):
        counts = array("i", range(1000))
        for i in range(1000):
            state = state * 75 % 65537
            counts[i] = offset + level * (state - 32769) // 32768
        yield counts


def frames():
    lines = [METHOD]
    for profile in ("standard", "paper", "lossless"):
        encoder = Encoder(profile, recording="f" * 16, started_ms=1 << 41, uv_per_count=0.3847)
        for number, counts in enumerate(windows()):
            sequence = 1_100_000 + number  # so long that the elapsed time is no small integer
            invalid = [(0, 40), (500, 520)] if number == 1 else []
            data = encoder.encode(
                counts, sequence=sequence, elapsed_ms=1020 * sequence, invalid=invalid
            )
            lines.append(hexlify(data).decode())
    return lines
