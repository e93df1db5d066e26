"""Turn the jumps of a counter of samples or packets into gaps."""

import math

import numpy as np

from fetalbeat.files.readers.signal import Floats, Warn
from fetalbeat.files.readers.timing.columns import Column, Pace
from fetalbeat.files.readers.timing.grid import Indices, changes

_MOST_LOST = 1 << 31  # past any limit on length, and far from overflow


class Counter:
    """Follows a counter through the file, keeping only its jumps."""

    def __init__(self, column: Column) -> None:
        self._name = f"the counter {column.label or f'in column {column.position + 1}'}"
        self._pace = column.pace or Pace(1, 1)
        self._last = (0, math.nan)  # the row of the last change, and its value
        self._low, self._high = math.inf, -math.inf
        self._turn = 0.0
        self._restarts = self._repeats = self._lost = 0
        self.gaps: list[Indices] = []

    def extend(self, rows: Indices, counts: Floats) -> Indices:
        """Take the next rows' counts, and number the rows as if none had been lost."""
        at, values = np.append(self._last[0], rows), np.append(self._last[1], counts)
        changed = changes(values)
        if self._pace.rows == 1:
            self._repeats += int(np.isfinite(values).sum()) - changed.size
        lost = np.zeros(rows.size, np.int64)
        if changed.size:
            steps = self._steps(values[changed])
            due = np.rint(steps / self._pace.step * self._pace.rows) - np.diff(at[changed])
            lost[changed[1:] - 1] = np.clip(due * (steps > self._pace.step), 0, _MOST_LOST)
            self._last = (int(at[changed[-1]]), float(values[changed[-1]]))
        self.gaps.append(np.column_stack([rows, lost])[lost > 0])
        numbers = rows + self._lost + np.cumsum(lost)
        self._lost += int(lost.sum())
        return numbers

    def report(self, warn: Warn) -> None:
        """Say what the counter showed."""
        if self._lost:
            warn(f"{self._name} skips {self._lost} rows in all, which are kept as gaps.")
        if self._restarts:
            warn(f"{self._name} goes back at {self._restarts} rows, which are taken to follow on.")
        if self._repeats:
            warn(f"{self._name} repeats itself at {self._repeats} rows, which are kept in order.")

    def _steps(self, values: Floats) -> Floats:
        """From each value to the next, across wraps."""
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        steps = np.diff(values)
        if (back := steps < 0).any():
            self._turn = self._turn or self._find_turn(steps)
            steps[back] += self._turn
            self._restarts += int((steps <= 0).sum())
        return steps

    def _find_turn(self, steps: Floats) -> float:
        """How many values the counter has; 0 if it does not wrap, but was started again."""
        span = self._high - self._low + self._pace.step
        if np.count_nonzero(steps == self._low - self._high) > 1:
            return span
        # Rows may have been lost on either side of its only wrap.
        turns = (2.0 ** math.ceil(math.log2(span)), 10.0 ** math.ceil(math.log10(span)))
        return min(turns) if span > 0.98 * min(turns) else 0.0
