import threading

from fetalbeat.service import housekeeping
from fetalbeat.service.metrics import Metrics
from tests.support.analysis import arrive
from tests.support.signals import frames_of
from tests.support.waiting import wait_for


def test_a_lag_and_a_full_outbox_are_both_reported(bench, monkeypatch, caplog):
    monkeypatch.setattr(housekeeping, "OUTBOX_LIMIT", 4)
    bench.send(frames_of(10))
    arrive(bench.database, "waiting", frames_of(10))
    bench.pass_time(11)
    metrics, stop = Metrics(bench.database), threading.Event()
    sweeping = threading.Thread(
        target=housekeeping.keep_tidy, args=(bench.database, None, metrics, stop)
    )
    sweeping.start()
    try:
        wait_for(lambda: "outbox full" in caplog.text)
    finally:
        stop.set()
        sweeping.join()
    assert "analysis is behind" in caplog.text
    assert metrics.registry.get_sample_value("fetalbeat_outbox_dropped_total") == 6
    assert metrics.registry.get_sample_value("fetalbeat_outbox_depth") == 4
