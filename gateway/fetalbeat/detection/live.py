"""The tracker, a second at a time.

Nothing is carried from one window to the next but the signal. A reading therefore depends on the
half minute around it and on nothing else, which is what lets the gateway resume after a crash,
and redo a stretch after a late frame, with the very same results.
"""

from collections import deque

import numpy as np

from fetalbeat.detection.readings import WINDOW_S, Examiner, Reader
from fetalbeat.results import Reading
from fetalbeat_wire import FS

HOP_S = 2
LOOKAHEAD_S = 2  # a beat is judged with at least the next two after it, even at 60 bpm


class LiveTracker:
    """Takes numbered seconds of signal, and gives one reading for each, 2 to 4 seconds later."""

    def __init__(self, examine: Examiner, first: int = 0) -> None:
        """Seconds well before `first` only fill the window, and get no reading."""
        self._first = first - first % HOP_S - HOP_S  # a hop early, to know the beat before
        self._examine = examine
        self._reader = Reader()
        self._seconds: deque[np.ndarray] = deque(maxlen=WINDOW_S)
        self._end = 0  # the second after the newest
        self._unread: list[int] = []

    def push(self, second: int, leads_uv: np.ndarray) -> list[Reading]:
        """Add one second (leads × 1000). Seconds that are skipped are a gap."""
        gap = np.full((len(leads_uv), FS), np.nan, np.float32) if second > self._end else leads_uv
        readings = []
        while self._end < second:
            if not self._unread:
                self._end = max(self._end, second - WINDOW_S)
            readings += self._advance(gap)
        if second >= self._first:
            self._unread.append(second)
        return readings + self._advance(leads_uv)

    def finish(self) -> list[Reading]:
        """Read the seconds that were waiting for more signal."""
        return self._read(self._end)

    def _advance(self, leads_uv: np.ndarray) -> list[Reading]:
        self._seconds.append(leads_uv)
        self._end += 1
        return self._read(self._end - LOOKAHEAD_S) if self._end % HOP_S == 0 else []

    def _read(self, until: int) -> list[Reading]:
        due = [second for second in self._unread if second < until]
        if not due:
            return []
        del self._unread[: len(due)]
        window = np.concatenate(self._seconds, axis=1)
        start = self._end - len(self._seconds)
        readings = self._reader.track(self._examine, window, start, range(due[0], due[-1] + 1))
        return [readings[second - due[0]] for second in due]
