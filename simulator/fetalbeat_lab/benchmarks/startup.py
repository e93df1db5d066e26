"""How long a user waits for a command, once its kernels are compiled."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import wfdb

from fetalbeat_lab.benchmarks.minute import Minute
from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_wire import FS

RUNS = 5
LEADS = 4  # as in the public recordings; analyze tries each


def measure(minute: Minute) -> Iterator[Result]:
    """Time ``--help``, and ``analyze`` of a WFDB record, each in a fresh process."""
    yield _time("--help", ["--help"], limit_s=0.3)
    with TemporaryDirectory() as folder:
        wfdb.wrsamp(
            "minute",
            FS,
            units=["uV"] * LEADS,
            sig_name=[f"Abdomen_{number + 1}" for number in range(LEADS)],
            p_signal=np.tile(minute.samples_uv[:, None], LEADS),
            fmt=["16"] * LEADS,
            write_dir=folder,
        )
        record = str(Path(folder) / "minute")
        yield _time(f"analyze, one minute of {LEADS} leads", ["analyze", record], limit_s=3)


def _time(work: str, arguments: list[str], *, limit_s: float) -> Result:
    _wait_for(arguments)  # fills the caches
    wait_s = statistics.median(_wait_for(arguments) for _ in range(RUNS))
    return Result(work, f"{wait_s:.2f} s", f"≤ {limit_s:g} s", wait_s <= limit_s)


def _wait_for(arguments: list[str]) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "fetalbeat_cli", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise RuntimeError(f"fetalbeat {arguments[0]} failed: {ended.stderr.strip()}")
    return time.perf_counter() - began
