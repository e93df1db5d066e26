"""Place rows in time: the counter shows which were lost, and the times give the rate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.signal import Floats, RecordingError, Warn, check_duration
from fetalbeat.files.readers.timing.columns import Roles
from fetalbeat.files.readers.timing.counter import Counter
from fetalbeat.files.readers.timing.grid import Grid, Indices, changes
from fetalbeat.files.readers.timing.timeline import Timeline, UnusableTimesError


@dataclass(frozen=True)
class Stamps:
    """Some rows' line numbers, times and counts; NaN where a row has none."""

    lines: Indices
    times: Floats
    counts: Floats


def place_rows(
    path: Path,
    roles: Roles,
    read: Callable[[Roles], Iterable[Stamps]],
    fs: float | None,
    warn: Warn,
    check_size: Callable[[float, Stamps], None],
) -> Grid:
    """Where the rows lie that ``read`` gives. ``fs`` serves if the times are absent or no use.

    ``check_size`` gets the rough rate and the first rows, so that it can refuse the rest unread.
    """
    if roles.time is None and fs is None:
        counter = roles.counter
        if counter and not counter.label and counter.is_fine:
            raise RecordingError(
                f"{path}: column {counter.position + 1} counts in ones, which may be samples or "
                "milliseconds. Pass the sampling rate with --fs."
            )
        raise RecordingError(
            f"{path} has no time column, so its sampling rate is unknown. Pass it with --fs."
        )
    try:
        return _follow(path, roles, read(roles), fs, warn, check_size)
    except UnusableTimesError:
        if fs is None:
            raise
    untimed = replace(roles, time=None)
    grid = _follow(path, untimed, read(untimed), fs, warn, check_size)
    warn(
        f"the time column is no use, so the {grid.rows} rows are taken as evenly spaced "
        f"at {fs:g} Hz."
    )
    return grid


def _follow(
    path: Path,
    roles: Roles,
    pieces: Iterable[Stamps],
    fs: float | None,
    warn: Warn,
    check_size: Callable[[float, Stamps], None],
) -> Grid:
    counter, timeline = None, None
    total = untimed = 0
    for piece in pieces:
        rows = numbers = total + np.arange(piece.lines.size)
        if not total and roles.counter and not _times_every_row(piece.times):
            counter = Counter(roles.counter)
        if counter:
            numbers = counter.extend(rows, piece.counts)
        if roles.time:
            timeline = timeline or Timeline(path, roles.time, numbers, piece.times, fs)
            timeline.extend(rows, numbers, piece.times, piece.lines)
            untimed += int(np.isnan(piece.times).sum())
        rough_fs = timeline.rough_fs if timeline else fs or 0
        if not total:
            check_size(rough_fs, piece)
        check_duration(path, numbers[-1] / rough_fs / 1.005)
        total += rows.size
    if not total:
        raise RecordingError(f"{path} holds no rows of numbers.")

    gaps = counter.gaps if counter else []
    if timeline:
        fs, jumps = timeline.finish(total, warn)
        gaps = [*gaps, jumps]
    if counter:
        counter.report(warn)
    if untimed:
        warn(f"{untimed} rows have no time of their own, and are spaced evenly from those that do.")
    assert fs is not None
    return Grid.of(fs, total, gaps)


def _times_every_row(times: Floats) -> bool:
    """Whether the times are so exact that a counter has nothing to add."""
    steps = np.diff(times)
    if not steps.size or changes(times).size < times.size:
        return False
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.01 * np.median(steps)) > 0.8)
