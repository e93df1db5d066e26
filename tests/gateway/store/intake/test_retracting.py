"""A leap that was believed is taken back when its recording goes on from before it."""

import pytest

from fetalbeat.store.database import now_ms
from tests.support.analysis import arrive
from tests.support.signals import boot, expected_beats, renumbered


def assert_undisturbed(bench, frames):
    [episode], recording = bench.episodes(), bench.recording()
    assert (recording.frames, recording.missing_frames) == (len(frames), 0)
    assert (recording.finished, episode.finished) == (True, True)
    assert recording.duration_s == episode.duration_s == len(frames)
    assert bench.beats() == expected_beats(frames)
    assert bench.current()["status"] == "ok"


@pytest.mark.parametrize(
    ("before", "first", "count", "dated"),
    [(3, 80_000, 1, True), (3, 100, 12, False), (0, 1_000_000, 6, False), (0, 100, 1, True)],
)
def test_a_board_is_current_again_soon_after_a_false_leap(bench, before, first, count, dated):
    frames = boot(0, 36, started_ms=now_ms() if dated else 0, last=True)
    bench.live(frames[:before])
    bench.live(renumbered(frames[:count], first))
    assert bench.recording().frames == before + count
    shown = bench.live(frames[before:])
    assert {reading["status"] for reading in shown[26:]} == {"ok"}
    assert_undisturbed(bench, frames)


@pytest.mark.parametrize("analysed", [True, False])
def test_a_replays_last_frame_takes_a_false_leap_back(bench, analysed):
    frames = boot(0, 36, last=True)
    arrive(bench.database, "belt", [*frames[:20], *renumbered(frames[:6], 50_000)])
    if analysed:
        bench.pass_time(3)
        bench.send(frames[20:30])
    bench.send(frames[20:])
    assert_undisturbed(bench, frames)


def test_frames_that_overtook_a_backlog_are_kept(bench):
    frames = boot(0, 90)
    arrive(bench.database, "belt", [*frames[:5], *frames[85:]])
    for frame in frames[5:85]:
        bench.pass_time(0.8)
        arrive(bench.database, "belt", [frame])
    assert bench.recording().frames == 90
