"""Encodes fixed windows of two leads in every profile. Runs on CPython and on any MicroPython."""

from array import array
from binascii import hexlify

from fetalbeat_device.pair_encoder import PairEncoder


def frames(windows):
    lines = []
    for profile in ("standard", "paper", "lossless"):
        encoder = PairEncoder(profile, recording="f" * 16, started_ms=0, uv_per_count=0.3847)
        for number, first in enumerate(windows()):
            second = array("i", (first[i - 1] // 4 - first[i] // 2 for i in range(1000)))
            data = encoder.encode(
                (first, second),
                sequence=number,
                elapsed_ms=1000 * number,
                flags=(0, int(number == 3)),
                invalid=([], [(500, 520)] if number == 1 else []),
            )
            lines.append(hexlify(data).decode())
    return lines
