import numpy as np
import pytest

from fetalbeat.store import episodes, recent
from fetalbeat.store.database import now_ms
from tests.support.signals import STARTED_MS, boot


def shown_ago_s(bench):
    """How long ago each period that has a fetal rate ended."""
    (trace,) = recent.traces(bench.database, ["belt", "nobody"], now_ms())
    return recent.PERIOD_S * np.flatnonzero(np.isfinite(trace.fhr_bpm[::-1]))


@pytest.mark.parametrize("started_ms", [0, STARTED_MS, 2 * STARTED_MS])
def test_a_trace_ages_by_the_gateways_clock_whatever_its_date(bench, started_ms):
    bench.send(boot(0, 60, last=True, started_ms=started_ms))
    assert shown_ago_s(bench).min() == 0
    bench.pass_time(300)
    ago_s = shown_ago_s(bench)
    assert [ago_s.min(), ago_s.max()] == pytest.approx([300, 354], abs=6)
    bench.pass_time(610)
    assert shown_ago_s(bench).size == 0


def test_it_runs_across_a_reboot_but_never_shows_the_wearer_before(bench):
    bench.send(boot(0, 40))
    bench.pass_time(100)
    bench.send(boot(100, 40))
    ago_s = shown_ago_s(bench)
    assert ago_s.max() > 120
    assert not any((ago_s > 45) & (ago_s < 95))

    episodes.end(bench.database, episodes.of_device(bench.database, "belt", limit=1)[0].key)
    bench.pass_time(50)
    bench.send(boot(150, 40))
    assert 20 < shown_ago_s(bench).max() < 45
