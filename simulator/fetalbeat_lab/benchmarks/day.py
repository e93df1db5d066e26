"""One long recording at full speed: does anything grow with its length?"""

import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fetalbeat_lab.benchmarks import exports
from fetalbeat_lab.benchmarks.result import Result
from fetalbeat_lab.benchmarks.rig import ANALYSED, Rig, running_rig
from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy

_DEVICE = "belt"
_QUERIES = 300


@dataclass(frozen=True)
class _Mark:
    peak_mb: float
    cpu_s: float
    query_ms: float


def measure(*, hours: float = 24) -> Iterator[Result]:
    """Compare the gateway after a tenth of the recording with itself at the end."""
    frames = list(encode_lead(pregnancy(3600 * hours, seed=0).blocks()))
    tenth = len(frames) // 10
    with running_rig() as rig:
        early = _play(rig, frames[:tenth], tenth)
        late = _play(rig, frames[tenth:], len(frames))
        lost = len(frames) - round(rig.metrics()[ANALYSED])
        recording = rig.http.get(f"/v1/devices/{_DEVICE}/fhr").json()["recording"]
        exported = list(exports.measure(rig, recording))

    work = f"{hours:g} hours at full speed"
    yield Result(f"{work}: frames lost", str(lost), "0", lost == 0)
    growth = late.peak_mb / early.peak_mb
    memory = f"{late.peak_mb:.0f} MB, against {early.peak_mb:.0f} MB in the first tenth"
    yield Result(f"{work}: peak memory", memory, "flat (≤ 1.1 times)", growth <= 1.1)
    slowing = late.query_ms / early.query_ms
    query = f"{late.query_ms:.2f} ms at the end, {early.query_ms:.2f} ms after a tenth"
    yield Result(f"{work}: latest rate", query, "as quick (≤ 1.25 times)", slowing <= 1.25)
    total_s = early.cpu_s + late.cpu_s
    ratio = total_s / early.cpu_s
    cost = f"{ratio:.1f} times the CPU of a tenth ({1000 * total_s / len(frames):.2f} ms a frame)"
    yield Result(f"{work}: cost", cost, "≤ 12 times", ratio <= 12)
    yield from exported


def _play(rig: Rig, frames: Sequence[bytes], total: int) -> _Mark:
    cpu_before_s = rig.cpu_s()
    for frame in frames:
        rig.publish(_DEVICE, frame)
    peak_mb = max(rig.memory_mb() for _ in rig.await_analysis(total))
    cpu_s = rig.cpu_s() - cpu_before_s
    return _Mark(peak_mb, cpu_s, statistics.median(_query_ms(rig) for _ in range(_QUERIES)))


def _query_ms(rig: Rig) -> float:
    began = time.perf_counter()
    rig.http.get(f"/v1/devices/{_DEVICE}/fhr").raise_for_status()
    return 1000 * (time.perf_counter() - began)
