"""A long recording's exports: how much memory they take, and whether they stop with the client."""

import time
from collections.abc import Iterator

from fetalbeat.files.export import Format
from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.benchmarks.rig import Rig

_MOST_MB = 100
_SAMPLE_S = 0.05
_SETTLE_S, _WATCH_S = 1, 2


def measure(rig: Rig, recording: str) -> Iterator[Result]:
    """Download every format, and then hang up on one."""
    route = f"/v1/recordings/{recording}/export"
    before_mb = rig.memory_mb()  # once, as what one export has taken may not be given back
    for file_format in Format:
        size, peak_mb, sampled, cpu_s = 0, before_mb, 0.0, rig.cpu_s()
        with rig.http.stream("GET", route, params={"format": file_format.value}) as response:
            for piece in response.raise_for_status().iter_raw():
                size += len(piece)
                if time.monotonic() - sampled > _SAMPLE_S:
                    peak_mb, sampled = max(peak_mb, rig.memory_mb()), time.monotonic()
        more_mb = max(peak_mb, rig.memory_mb()) - before_mb
        cost = f"{more_mb:.0f} MB more memory and {rig.cpu_s() - cpu_s:.0f} s of CPU"
        work = f"export as {file_format}, {size / 1e6:.0f} MB"
        yield Result(work, cost, f"≤ {_MOST_MB} MB", more_mb <= _MOST_MB)

    with rig.http.stream("GET", route, params={"format": Format.EDF.value}) as response:
        next(response.raise_for_status().iter_raw())
    time.sleep(_SETTLE_S)
    cpu_s = rig.cpu_s()
    time.sleep(_WATCH_S)
    cores = (rig.cpu_s() - cpu_s) / _WATCH_S
    yield Result("an abandoned export, a second later", f"{cores:.2f} cores", "≤ 0.1", cores <= 0.1)
