"""Turn a table's time column into a sampling rate, and its jumps into gaps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fetalbeat.files.readers.signal import (
    MAX_FS,
    MIN_FS,
    Floats,
    RecordingError,
    Warn,
    check_duration,
    is_usable_rate,
)
from fetalbeat.files.readers.table.layout import Column
from fetalbeat.files.readers.units import seconds_in

Indices = NDArray[np.int64]

_GUESSES = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_MAX_STRAY_S = 0.025  # half the tolerance that beats are scored with
_CLOCK_TURNS_S = (3600, 12 * 3600, 24 * 3600)
_CHECK_EVERY = 500
_PASS_FS = "Pass the sampling rate with --fs to take the rows as evenly spaced."


class UnusableTimesError(RecordingError):
    """The time column gives no sampling rate, so only --fs can."""


@dataclass(frozen=True)
class Grid:
    """Where rows lie in time: runs of evenly spaced rows, with gaps between the runs."""

    fs: float
    first_rows: Indices
    first_samples: Indices
    rows: int

    @classmethod
    def even(cls, fs: float, rows: int) -> "Grid":
        """One run."""
        return cls(fs, np.zeros(1, np.int64), np.zeros(1, np.int64), rows)

    @property
    def length(self) -> int:
        """In samples, gaps included."""
        return int(self.first_samples[-1] + self.rows - self.first_rows[-1])

    def rows_at(self, start: int, stop: int) -> Indices:
        """The row of each of these samples; -1 in a gap."""
        samples = np.arange(start, stop)
        run = np.searchsorted(self.first_samples, samples, side="right") - 1
        rows = self.first_rows[run] + samples - self.first_samples[run]
        return np.where(rows < np.append(self.first_rows[1:], self.rows)[run], rows, -1)


class Timeline:
    """Follows the time column through the file, keeping only its jumps and a few checkpoints.

    Written times are rounded and may jitter, so rows are never moved to them one by one.
    """

    def __init__(self, path: Path, column: Column, first_times: Floats, fs: float | None) -> None:
        self._path = path
        self._column = column
        self._name = f"the time column{f' {column.label!r}' if column.label else ''}"
        steps = self._steps(first_times)
        if not (steps > 0).any():
            raise UnusableTimesError(f"{path}: {self._name} does not advance. {_PASS_FS}")
        tick = float(np.quantile(steps[steps > 0], 0.99, method="lower"))
        step = float(steps[(steps >= 0) & (steps <= 1.5 * tick)].mean())
        self._unit_s, self._guess = self._find_unit(step, fs)
        self._tick_s = tick * self._unit_s
        self.rough_fs = 1 / (step * self._unit_s)
        self._written = first_times[:1]
        self._time_s = 0.0
        self._rows = 0
        self._last_change: int | None = None
        self._timed_rows = 0
        self._timed_s = 0.0
        self._runs = [np.zeros((1, 2))]  # first row, its time
        self._checks: list[Floats] = []  # row, its time, its line

    def extend(self, times: Floats, lines: Indices) -> None:
        """Take the next rows' times."""
        steps_s = self._steps(np.concatenate([self._written, times])) * self._unit_s
        if (back := np.flatnonzero(steps_s < -_MAX_STRAY_S)).size:
            raise UnusableTimesError(
                f"{self._path}, line {lines[back[0]]}: the time goes back. Sort or split the "
                f"file. {_PASS_FS.replace('Pass', 'Or pass')}"
            )
        times_s = self._time_s + np.cumsum(steps_s)
        check_duration(self._path, times_s[-1])
        rows = self._rows + np.arange(times.size)
        jumps = steps_s > 1.5 * self._tick_s
        self._runs.append(np.column_stack([rows, times_s])[jumps])
        if (changed := steps_s != 0).any():
            self._measure_rate(rows[changed], steps_s[changed], jumps[changed])
        self._checks.append(np.column_stack([rows, times_s, lines])[::_CHECK_EVERY].copy())
        self._written, self._time_s, self._rows = times[-1:], times_s[-1], self._rows + times.size

    def grid(self, warn: Warn) -> Grid:
        """The rate and the gaps of all the rows taken."""
        first_rows, starts_s = np.concatenate(self._runs).T
        if self._timed_s <= 0:
            raise UnusableTimesError(f"{self._path}: {self._name} hardly advances. {_PASS_FS}")
        fs = self._timed_rows / self._timed_s
        # Rounding of the times blurs the rate; within that blur, a round one is the true one.
        blur = min(fs * self._tick_s, 2) * np.sqrt(first_rows.size) / self._timed_s
        fs = next((r for r in (round(fs, -1), round(fs, 0)) if abs(r - fs) <= blur), fs)
        missing = np.maximum.accumulate(np.rint(starts_s * fs) - first_rows).astype(np.int64)
        rows = first_rows.astype(np.int64)

        checked, times_s, lines = np.concatenate(self._checks).T
        placed_s = (checked + missing[np.searchsorted(rows, checked, side="right") - 1]) / fs
        strays_s = np.abs(placed_s - times_s)
        if strays_s.max() > _MAX_STRAY_S + self._tick_s:
            raise UnusableTimesError(
                f"{self._path}, line {lines[strays_s.argmax()]:.0f}: the time is "
                f"{strays_s.max():.3g} s away from even sampling at {fs:.5g} Hz. {_PASS_FS}"
            )
        if self._guess:
            warn(f"{self._name} has no unit; it is taken as {self._guess}, which gives {fs:g} Hz.")
        if missing[-1]:
            warn(f"the time jumps over {missing[-1] / fs:g} s in all, which is kept as gaps.")
        return Grid(fs, rows, rows + missing, self._rows)

    def _measure_rate(self, rows: Indices, steps_s: Floats, jumps: NDArray[np.bool_]) -> None:
        """Count rows between changes of the time, as a coarse clock is exact only there."""
        known = ~jumps
        if self._last_change is None:
            self._last_change, known[0] = 0, False
        self._timed_rows += int(np.diff(rows, prepend=self._last_change)[known].sum())
        self._timed_s += float(steps_s[known].sum())
        self._last_change = int(rows[-1])

    def _steps(self, times: Floats) -> Floats:
        steps = np.diff(times)
        if self._column.is_clock:
            for turn_s in _CLOCK_TURNS_S:  # past the hour, noon or midnight
                turned = (steps < 0) & (steps + turn_s >= 0) & (steps + turn_s < turn_s / 12)
                steps[turned] += turn_s
        return steps

    def _find_unit(self, step: float, fs: float | None) -> tuple[float, str | None]:
        """Seconds in the column's unit, and its name if it had to be guessed."""
        stated = 1.0 if self._column.is_clock else seconds_in(self._column.unit)
        if stated and is_usable_rate(1 / (step * stated)):
            return stated, None
        if not stated:
            if abs(step - 1) < 0.01 and fs:  # it numbers the samples
                return 1 / fs, None
            if abs(step - 1) < 0.01 and not self._column.label:
                raise UnusableTimesError(
                    f"{self._path}: column {self._column.position + 1} counts in ones, which may "
                    "be samples or milliseconds. Pass the sampling rate with --fs."
                )
            # The usable rates span less than a factor of 1000, so at most one unit fits.
            for name, unit_s in _GUESSES.items():
                if is_usable_rate(1 / (step * unit_s)):
                    return unit_s, name
        raise UnusableTimesError(
            f"{self._path}: {self._name} gives {1 / (step * (stated or 1)):.4g} Hz; a fetal ECG "
            f"needs {MIN_FS} to {MAX_FS} Hz. If the column is wrong, pass the rate with --fs."
        )
