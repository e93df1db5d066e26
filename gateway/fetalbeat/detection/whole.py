"""The tracker on a whole recording: the same surveys, with signal on both sides of each second.

A long survey finds a faint fetus best, and costs least. Where it leaves gaps, shorter ones follow.
"""

from dataclasses import dataclass

import numpy as np

from fetalbeat.detection.memory import Scene
from fetalbeat.detection.readings import Look, Reader, best_look
from fetalbeat.detection.watch import PLAIN, SECOND_RHYTHM_HELD_S, SHORT_S, Signal
from fetalbeat.detection.waveform.excerpt import decimate, whole_seconds
from fetalbeat.results import Reading

BLOCK_S, HALF_S, PIECE_S = 60, 30, 5
MARGIN_S = 4
WELL_SHOWN = 0.9  # of a stretch, for no other look to be worth its cost


def track_whole(leads_uv: np.ndarray, *, gated: bool = True) -> list[Reading]:
    """One reading for each second of 1 kHz leads (leads × samples, NaN where invalid)."""
    record = _Record(Signal(whole_seconds(decimate(leads_uv)), 0), gated)
    blocks = _split(range(record.signal.end), BLOCK_S)
    surveys: list[tuple[Scene, Look]] = []
    for block in blocks:
        known = surveys[-1][0] if surveys else Scene()
        surveys.append(record.survey(known, block, BLOCK_S + 2 * MARGIN_S))

    reader, readings, twins_until = Reader(), [], 0
    for number, block in enumerate(blocks):
        # What was learnt later says where to look, too.
        known = max((s for s, _ in surveys[number : number + 2]), key=_hearts_known)
        for half in _split(block, HALF_S):
            scene, look = surveys[number]
            looks = [look]
            if scene.cast.twin is not None:
                twins_until = half.stop + SECOND_RHYTHM_HELD_S
            has_gaps = look.shown(half)[0] < WELL_SHOWN * len(half)
            if has_gaps and record.is_worth_halving(scene, known):
                scene, look = record.survey(known, half, HALF_S + 2 * MARGIN_S)
                looks.append(look)
                known = max(scene, known, key=_hearts_known)
            for piece in _split(half, PIECE_S):
                look = record.retry(scene, best_look(looks, piece), piece)
                readings += [reader.read(look, s, second_rhythm=s < twins_until) for s in piece]
    return readings


def _hearts_known(scene: Scene) -> tuple[bool, bool]:
    return scene.fetus is not None, scene.cast.mother is not None


def _split(seconds: range, length_s: int) -> list[range]:
    return [range(at, min(at + length_s, seconds.stop)) for at in seconds[::length_s]]


@dataclass(frozen=True)
class _Record:
    signal: Signal
    gated: bool

    def survey(self, known: Scene, seconds: range, length_s: int) -> tuple[Scene, Look]:
        """Survey so much signal around these seconds."""
        start = min(seconds.start - (length_s - len(seconds)) // 2, self.signal.end - length_s)
        part = self.signal.part(start, max(start, 0) + length_s)
        scene, findings = known.survey(part.leads, gated=self.gated)
        return scene, Look(findings, part.start)

    def is_worth_halving(self, scene: Scene, known: Scene) -> bool:
        """Not if there is only the mother, with no other rhythm beside her."""
        only_her = scene.cast.mother is not None and len(scene.sources) == 1 and known.fetus is None
        return self.signal.end > HALF_S + 2 * MARGIN_S and not only_her

    def retry(self, scene: Scene, look: Look, piece: range) -> Look:
        """Where a plain heart is missing, a short survey may find it."""
        fetal, maternal = (2 * shown >= len(piece) for shown in look.shown(piece))
        lost = not fetal and scene.clarity > PLAIN if maternal else scene.cast.doubtful is None
        if not lost or self.signal.end <= SHORT_S:
            return look
        retry = self.survey(scene if maternal else Scene(), piece, SHORT_S)[1]
        return best_look((look, retry), piece)
