"""A recording's alerts, which go on from the recordings before it in its episode."""

from collections.abc import Sequence

from sqlalchemy import bindparam, select

from fetalbeat.results import Reading, Status
from fetalbeat.store.database import Database
from fetalbeat.store.schema import parts, readings
from fetalbeat.store.seconds import to_alerts
from fetalbeat.trace.alerts import MEMORY_S, Alert, AlertWatcher

_OWN = (
    select(parts).where(parts.c.recording_key == bindparam("key")).order_by(parts.c.first_sequence)
)
_LEADING_UP = (
    select(parts)
    .where(parts.c.episode_key == bindparam("episode"), parts.c.recording_key <= bindparam("key"))
    .order_by(parts.c.recording_key.desc())
)
_LAST_READINGS = (
    select(*readings.c["sequence", "status", "fhr_bpm", "alerts"])
    .where(readings.c.recording_key == bindparam("key"))
    .where(readings.c.sequence >= bindparam("start"), readings.c.sequence < bindparam("stop"))
    .order_by(readings.c.sequence.desc())
    .limit(bindparam("count"))
)


class Watch:
    """Numbers a recording's seconds as its episode does, and starts afresh with each new one."""

    def __init__(self, watcher: AlertWatcher, shift: int, later: Sequence[tuple[int, int]]) -> None:
        self._watcher = watcher
        self._shift = shift
        self._later = list(later)  # the first frame and the shift of each part to come

    def push(self, sequence: int, reading: Reading) -> tuple[Alert, ...]:
        """Take a frame's reading, and return the alerts that now stand."""
        while self._later and sequence >= self._later[0][0]:
            self._watcher, self._shift = AlertWatcher(), self._later.pop(0)[1]
        if (second := sequence + self._shift) < 0:  # a late frame from before the episode
            return ()
        return self._watcher.push(
            second, reading.status, reading.fhr_bpm, second_rhythm=reading.second_rhythm
        )


def restore(database: Database, key: int, sequence: int) -> Watch:
    """Return the state of a recording's alerts as it stood just before the reading `sequence`."""
    history: list[tuple[int, Status, float | None]] = []
    standing: tuple[Alert, ...] = ()
    with database.reading() as connection:
        own = connection.execute(_OWN, {"key": key}).all()
        later = [
            (part.first_sequence, part.shift) for part in own if part.first_sequence > sequence
        ]
        if len(later) == len(own):  # it has been deleted
            return Watch(AlertWatcher(), 0, later)
        part = own[-1 - len(later)]
        stop = sequence + part.shift
        for earlier in connection.execute(
            _LEADING_UP, {"episode": part.episode_key, "key": key}
        ).all():
            bounds = {
                "start": max(earlier.first_sequence, -earlier.shift),
                "stop": stop - earlier.shift,
                "count": MEMORY_S - len(history),
            }
            rows = connection.execute(
                _LAST_READINGS, {"key": earlier.recording_key, **bounds}
            ).all()
            if rows and not history:
                standing = to_alerts(rows[0].alerts)
            history += [(n + earlier.shift, Status(status), bpm) for n, status, bpm, _ in rows]
            stop = history[-1][0] if history else stop
            if len(history) == MEMORY_S:
                break
    return Watch(AlertWatcher(reversed(history), standing), part.shift, later)
