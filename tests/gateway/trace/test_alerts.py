import numpy as np
import pytest

from fetalbeat.results import Reading, Status
from fetalbeat.trace.alerts import MEMORY_S, AlertWatcher, alert_spans, describe_alerts

MISSING = object()


def seconds(*stretches):
    """(sequence, status, rate) from stretches of (length, a rate or a status or MISSING)."""
    values = [value for length, value in stretches for _ in range(length)]
    return [
        (n, value, None) if isinstance(value, Status) else (n, Status.OK, value)
        for n, value in enumerate(values)
        if value is not MISSING
    ]


def spans(*stretches):
    watcher = AlertWatcher()
    found = alert_spans((second[0], watcher.push(*second)) for second in seconds(*stretches))
    return [(span.kind, span.start_s, span.end_s) for span in found]


def test_ordinary_events_and_short_gaps_raise_nothing():
    cycle = [(120, 140), (80, 95), (60, 140), (30, Status.NOISY), (90, 175)]
    assert spans((12, Status.ACQUIRING), *cycle * 4) == []


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        ([(200, 100), (100, 120)], ("low_rate", 119, 249)),
        ([(300, 170), (100, 150)], ("high_rate", 239, 379)),
        ([(400, 150), (240, 120), (100, 150)], ("prolonged_deceleration", 579, 674)),
        ([(100, 140), (70, Status.LEAD_OFF), (60, 140)], ("signal_loss", 149, 189)),
        ([(100, 140), (70, MISSING), (60, 140)], ("signal_loss", 170, 189)),
        ([(100, 140), (20, Status.COINCIDENCE), (60, 140)], ("coincidence", 109, 149)),
    ],
)
def test_an_alert_is_raised_when_sustained_and_cleared_after_recovery(stretches, expected):
    assert spans(*stretches) == [expected]


def test_a_rate_that_hovers_at_the_limit_neither_raises_nor_clears():
    hovering = [(10, 108), (10, 112)] * 30
    assert spans(*hovering) == []
    assert spans((130, 108), *hovering) == [("low_rate", 119, 730)]


def test_a_signal_that_comes_and_goes_keeps_one_alert():
    flickering = [(8, 140), (12, Status.NOISY)] * 20
    assert spans((60, Status.NOISY), *flickering) == [("signal_loss", 49, 460)]


def test_losing_the_signal_is_no_recovery_until_nothing_is_left_to_describe():
    found = spans((150, 90), (700, Status.NO_FETAL_SIGNAL))
    assert found == [("low_rate", 119, 749), ("signal_loss", 199, 850)]


def test_a_deceleration_of_over_ten_minutes_has_become_the_baseline():
    ((kind, start_s, end_s),) = spans((1200, 150), (900, 120))
    assert (kind, start_s, end_s) == ("prolonged_deceleration", 1379, pytest.approx(1800, abs=2))


def test_a_watcher_resumed_from_stored_readings_goes_on_exactly():
    random = np.random.default_rng(0)
    values = [90, 125, 150, 150, 175, Status.NOISY, Status.COINCIDENCE, MISSING]
    course = seconds(*((random.integers(20, 330), values[n % 8]) for n in random.permutation(32)))
    original = AlertWatcher()
    expected = [original.push(*second) for second in course]
    assert len({alert for alerts in expected for alert in alerts}) == 5
    for cut in range(300, len(course), 450):
        stored = [second for second in course[:cut] if second[0] >= course[cut][0] - MEMORY_S]
        resumed = AlertWatcher(stored, expected[cut - 1])
        assert [resumed.push(*second) for second in course[cut:][:450]] == expected[cut:][:450]


def test_seconds_out_of_order_are_refused():
    with pytest.raises(ValueError, match="second 4 does not follow second 4"):
        AlertWatcher(seconds((5, 140))).push(4, Status.OK, 140)


def test_a_whole_recording_has_its_alerts_named():
    readings = [
        Reading(time_s=n, status=status, fhr_bpm=bpm, mhr_bpm=None, quality=0)
        for n, status, bpm in seconds(*[(60, Status.NOISY), (60, 140)] * 2)
    ]
    assert describe_alerts(readings) == "signal loss (2 times)"
    assert describe_alerts(readings[60:120]) == "none"
