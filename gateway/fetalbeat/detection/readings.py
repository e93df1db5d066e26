"""From the findings of overlapping windows to one reading a second."""

from collections.abc import Callable

import numpy as np

from fetalbeat.detection.window import Findings
from fetalbeat.results import TRACE_PERIOD_S, Reading, Status
from fetalbeat.trace.rate import Pulse
from fetalbeat_wire import FS

WINDOW_S = 30  # some 40 maternal beats for her template, 70 fetal ones for the fetus's
SHORT_WINDOW_S = 10  # soon free of a movement, or of a waveform that has since changed
PIECE_S = 4
SEAM_S = 0.04  # two windows place the same beat this close together
_QUARTERS_S = [quarter * TRACE_PERIOD_S for quarter in range(4)]

Examiner = Callable[[np.ndarray], Findings]


class Reader:
    """Reads seconds in order, so that a beat on the edge between two windows is given once."""

    def __init__(self, seam_s: float = SEAM_S) -> None:
        self._seam_s = seam_s
        self._last_s = {"fetal": -np.inf, "maternal": -np.inf}

    def track(
        self, examine: Examiner, window: np.ndarray, start: int, wanted: range
    ) -> list[Reading]:
        """Read the `wanted` seconds in a window that begins at second `start`.

        Where the whole window shows no fetal rate, a short one is tried by itself.
        """
        length = -(-window.shape[1] // FS)
        whole = None
        readings = []
        for first in wanted[::PIECE_S]:
            piece = range(first - start, min(first + PIECE_S, wanted.stop) - start)
            margin = (SHORT_WINDOW_S - len(piece)) // 2
            begin = max(0, min(piece.start - margin, length - SHORT_WINDOW_S))
            shorter = window[:, begin * FS : (begin + SHORT_WINDOW_S) * FS]
            can_shorten = length > SHORT_WINDOW_S
            # For a single piece, as when live, the short window is the cheaper one to try first.
            short = examine(shorter) if can_shorten and len(wanted) <= PIECE_S else None
            if short and short.plain:
                findings, offset = short, begin
            else:
                whole = whole or examine(window)
                findings, offset = whole, 0
                if can_shorten and _worth_another_look(whole, piece):
                    short = short or examine(shorter)
                    if _links(short, piece, begin) > _links(whole, piece, 0):
                        findings, offset = short, begin
            readings += [self.read(findings, start + offset, start + second) for second in piece]
        return readings

    def read(self, findings: Findings, start: int, second: int) -> Reading:
        """Read one second in the findings of a window that begins at second `start`."""
        at = second - start
        cause = findings.causes[at]
        unusable = cause in (Status.NO_DATA, Status.LEAD_OFF)
        withheld = unusable or cause is Status.COINCIDENCE
        fhr = None if withheld else findings.fetal.rate_before(at + 1)
        mhr = None if unusable else findings.maternal.rate_before(at + 1)
        qualities = findings.quality[findings.fetal.between(at - 1, at + 2)]
        return Reading(
            time_s=float(second),
            status=cause if fhr is None else Status.OK,
            fhr_bpm=fhr,
            mhr_bpm=mhr,
            quality=sum(qualities) / len(qualities) if fhr and qualities else 0.0,
            fetal_beats_s=self._new_beats("fetal", findings.fetal, start, second),
            maternal_beats_s=self._new_beats("maternal", findings.maternal, start, second),
            fhr_trace_bpm=tuple(fhr and findings.fetal.rate_at(at + q) for q in _QUARTERS_S),
            mhr_trace_bpm=tuple(mhr and findings.maternal.rate_at(at + q) for q in _QUARTERS_S),
        )

    def _new_beats(self, heart: str, pulse: Pulse, start: int, second: int) -> tuple[float, ...]:
        found = pulse.times_s[pulse.between(second - start - self._seam_s, second - start + 1)]
        times = (max(start + time_s, float(second)) for time_s in found)
        new = tuple(time_s for time_s in times if time_s > self._last_s[heart] + 3 * self._seam_s)
        if new:
            self._last_s[heart] = new[-1]
        return new


def _links(findings: Findings, piece: range, begin: int) -> list[int]:
    """How many intervals give a rate: the fetus's, and to settle a tie the mother's."""
    return [
        sum(pulse.linked[pulse.between(piece.start - begin, piece.stop - begin)])
        for pulse in (findings.fetal, findings.maternal)
    ]


def _worth_another_look(whole: Findings, piece: range) -> bool:
    causes = set(whole.causes[piece.start : piece.stop])
    if Status.COINCIDENCE in causes or causes <= {Status.NO_DATA, Status.LEAD_OFF}:
        return False
    return any(whole.fetal.rate_before(second + 1) is None for second in piece)
