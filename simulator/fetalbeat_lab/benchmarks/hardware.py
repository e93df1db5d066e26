"""What the figures were measured on."""

import os
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import psutil

from fetalbeat.files.readers.signal import Warn

_TOLERATED_STEAL = 0.05


def describe() -> str:
    """The processor, how busy it is already, and the versions that decide speed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "Numba", "wfdb"))
    return (
        f"{_processor()}, {cores} cores{load}; {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}"
    )


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    return named[1] if named else platform.processor() or platform.machine()


@contextmanager
def watching_the_host(warn: Warn) -> Iterator[None]:
    """Warn if a virtual machine's host held back much of the CPU time that was asked for."""
    before = psutil.cpu_times()
    yield
    after = psutil.cpu_times()
    stolen_s = getattr(after, "steal", 0) - getattr(before, "steal", 0)  # known on Linux only
    used_s = after.user + after.system - before.user - before.system
    if stolen_s > _TOLERATED_STEAL * (stolen_s + used_s):
        share = stolen_s / (stolen_s + used_s)
        warn(f"The host withheld {share:.0%} of the CPU time, so these figures are too slow.")
