"""The figures of a board's self-check, each against its limit and with what to do."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_RATE_HZ = (980, 1020)  # what the sampler can follow
_MOST_LOST_PER_S = 1  # the check itself collects garbage once, which costs up to 5
_LONGEST_STALL_MS = 6  # a longer one loses more samples than are bridged
_LEAST_FREE_KB = 20  # the garbage between two collections
# The datasheet gives 2.5 µV at a gain of 2, and less at ours. None means a stuck data line.
_NOISE_UV = (0.2, 3)
_TOO_SLOW = "use a module without PSRAM, the standard link, and a strong Wi-Fi signal"


@dataclass(frozen=True)
class Finding:
    """One figure. `advice` is empty if it is within its limit."""

    text: str
    advice: str = ""


def judge(report: str) -> list[Finding]:
    """Read the board's JSON. A front end that gave no samples has no figures."""
    try:
        return list(_findings(json.loads(report)))
    except (ValueError, KeyError, TypeError):
        return [Finding("its figures were garbled", "flash again, with another USB cable")]


def _findings(figures: dict[str, Any]) -> Iterator[Finding]:
    if "rate_hz" not in figures:
        yield Finding("the front end gave no samples", "mend its fault, and flash again")
        return
    rate_hz, lost, seconds = figures["rate_hz"], figures["lost_samples"], figures["seconds"]
    yield _finding(
        f"{rate_hz:.1f} samples a second (limit {_RATE_HZ[0]} to {_RATE_HZ[1]})",
        _RATE_HZ[0] <= rate_hz <= _RATE_HZ[1],
        "check that CLKSEL is at 3.3 V, and the drdy wire",
    )
    yield _finding(
        f"{lost} samples lost in {seconds} s (limit {_MOST_LOST_PER_S * seconds})",
        lost <= _MOST_LOST_PER_S * seconds,
        f"shorten the SPI wires; {_TOO_SLOW}",
    )
    yield _finding(
        f"longest stall {figures['stall_ms']:.1f} ms (limit {_LONGEST_STALL_MS})",
        figures["stall_ms"] <= _LONGEST_STALL_MS,
        f"it leaves gaps; {_TOO_SLOW}",
    )
    yield _finding(
        f"{figures['free_kb']} KB of free heap (at least {_LEAST_FREE_KB})",
        figures["free_kb"] >= _LEAST_FREE_KB,
        "use the standard link without TLS, or an ESP32-S3",
    )
    noise = figures["noise_uv"]
    for lead, rms_uv in enumerate(noise, 1):
        yield _finding(
            f"noise of lead {lead}, inputs shorted, {rms_uv:.1f} µV RMS "
            f"(limit {_NOISE_UV[0]} to {_NOISE_UV[1]})",
            _NOISE_UV[0] <= rms_uv <= _NOISE_UV[1],
            "check the breakout's supply, ground and miso wires; USB power is itself noisy",
        )
    if not noise:
        yield Finding("noise not measured: only an ADS1292 can short its inputs")


def _finding(text: str, sound: bool, advice: str) -> Finding:
    return Finding(text, "" if sound else advice)
