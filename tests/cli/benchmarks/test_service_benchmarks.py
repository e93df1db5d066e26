"""The benchmarks run and account for every frame. Their timings are for `fetalbeat bench`."""

from fetalbeat_cli.benchmarks import day, live
from tests.support.servers import find_program


def test_the_live_benchmark_loses_no_frame():
    find_program("mosquitto")
    lost, latency, memory = live.measure(devices=4, seconds=3)
    assert lost.measured == "0"
    assert "% within 3 s" in latency.measured
    assert "MB a device" in memory.measured


def test_the_long_recording_benchmark_loses_no_frame():
    find_program("mosquitto")
    lost, *others = day.measure(hours=0.03)
    assert lost.measured == "0"
    assert len(others) == 3
