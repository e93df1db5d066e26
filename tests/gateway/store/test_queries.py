import numpy as np
import pytest

from fetalbeat.pipeline import analyze_live
from fetalbeat_wire import decode_frame
from tests.support.signals import altered, frames_of


def test_readings_and_traces_come_back_as_analysis_gave_them(bench):
    frames = frames_of(40)
    analysis = analyze_live(map(decode_frame, frames))
    bench.send(frames)
    for stored, given in zip(bench.readings(), analysis.readings, strict=True):
        assert (stored.status, stored.fhr_bpm) == (given.status, given.fhr_bpm)
        assert stored.fetal_beats_s == given.fetal_beats_s
    fetal, maternal = bench.store.trace(bench.recording(), 0, 40)
    np.testing.assert_allclose(fetal, analysis.fhr_trace_bpm, rtol=1e-6)
    np.testing.assert_allclose(maternal, analysis.mhr_trace_bpm, rtol=1e-6)


def test_adjoining_spans_give_each_beat_and_rate_once(bench):
    bench.send(frames_of(40))
    for query in (bench.store.beats, bench.store.trace):
        parts = [query(bench.recording(), *span)[0] for span in ((0, 20.25), (20.25, 40))]
        np.testing.assert_array_equal(np.concatenate(parts), query(bench.recording(), 0, 40)[0])


def test_missing_frames_are_a_gap_in_the_trace(bench):
    frames = frames_of(60)
    bench.send(frames[:30] + frames[35:])
    bench.pass_time(3)
    bench.work()
    maternal = bench.store.trace(bench.recording(), 0, 60)[1]
    assert np.isnan(maternal[4 * 30 : 4 * 35]).all()
    assert np.isfinite(maternal[4 * 20 : 4 * 28]).all()


@pytest.mark.parametrize("window_ms", [980, 1020])
def test_a_sample_clock_that_is_off_leaves_no_holes_in_the_trace(bench, window_ms):
    bench.send([altered(f, elapsed_ms=n * window_ms) for n, f in enumerate(frames_of(60))])
    assert bench.recording().duration_s == pytest.approx(0.06 * window_ms, abs=0.05)
    assert np.isfinite(bench.store.trace(bench.recording(), 20, 55)[0]).all()


def test_frames_are_found_by_time(bench):
    bench.send(frames_of(40))
    found = bench.store.frames(bench.recording(), 20, 23.5)
    assert [frame.sequence for frame in found] == [20, 21, 22, 23]
