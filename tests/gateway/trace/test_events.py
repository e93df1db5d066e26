import numpy as np
import pytest

from fetalbeat.trace.baseline import find_baseline
from fetalbeat.trace.events import find_events
from tests.gateway.trace.traces import changed, level, lost


def test_each_event_has_its_kind_times_and_size():
    trace = changed(changed(level(20), 200, 40, +25), 700, 60, -40)
    trace[4 * 730] -= 5
    rise, dip = find_events(trace, start_s=1000)
    assert (rise.label, rise.start_s, rise.end_s, rise.change_bpm) == (
        "acceleration",
        1200,
        1240,
        25,
    )
    assert (dip.label, dip.start_s, dip.end_s, dip.change_bpm) == ("deceleration", 1700, 1760, -45)
    assert dip.peak_s == 1730


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("length_s", "bpm", "count"), [(16, 16, 1), (15, 40, 0), (90, 15, 0)])
def test_an_event_is_over_15_bpm_for_over_15_s(sign, length_s, bpm, count):
    assert len(find_events(changed(level(12), 300, length_s, sign * bpm))) == count


@pytest.mark.parametrize(("length_s", "prolonged"), [(170, False), (190, True), (540, True)])
def test_a_long_deceleration_is_prolonged_and_leaves_the_baseline_alone(length_s, prolonged):
    trace = changed(level(40, band_bpm=8), 900, length_s, -50)
    (event,) = find_events(trace)
    assert event.prolonged is prolonged
    assert event.end_s - event.start_s == length_s
    assert find_baseline(trace) == pytest.approx(140, abs=4)


def test_a_change_that_lasts_over_ten_minutes_is_a_new_baseline():
    trace = changed(level(50), 900, 900, -35)
    assert find_events(trace) == []
    assert find_baseline(trace)[[4 * 300, 4 * 1350, 4 * 2700]].tolist() == [140, 105, 140]


def test_a_deceleration_that_is_still_going_on_is_found():
    (event,) = find_events(changed(level(10), 570, 30, -30))
    assert (event.start_s, event.end_s) == (570, 600)


def test_a_short_gap_does_not_cut_an_event_in_two():
    (event,) = find_events(lost(changed(level(12), 300, 80, -30), 335, 10))
    assert (event.start_s, event.end_s) == (300, 380)


def test_no_event_is_made_of_the_line_drawn_over_a_gap():
    assert find_events(lost(changed(level(12), 300, 18, -60), 302, 14)) == []


def test_no_event_is_claimed_where_the_trace_keeps_breaking_up():
    trace = changed(level(12), 300, 40, -30)
    for start_s in (100, 170, 240, 350, 420, 490):
        trace = lost(trace, start_s, 25)
    assert find_events(trace) == []


def test_a_lone_gap_beside_an_event_does_not_hide_it():
    assert len(find_events(lost(changed(level(12), 300, 40, -30), 240, 60))) == 1


def test_the_baseline_needs_two_minutes_of_rate_nearby():
    assert np.isnan(find_baseline(level(1.9))).all()
    assert find_baseline(level(2)) == pytest.approx(140)
    baseline = find_baseline(lost(level(40), 600, 1200))
    assert np.isnan(baseline[4 * 1200])
    assert baseline[4 * 300] == 140
