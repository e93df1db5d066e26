"""The tracker on a whole recording: the same surveys, with signal on both sides of each second."""

import numpy as np

from fetalbeat.detection.memory import Scene
from fetalbeat.detection.readings import Look, Reader
from fetalbeat.detection.watch import SECOND_RHYTHM_HELD_S, SHORT_S, Signal
from fetalbeat.detection.waveform.excerpt import decimate, whole_seconds
from fetalbeat.results import Reading

BLOCK_S = 30
MARGIN_S = 4
PIECE_S = 5


def track_whole(leads_uv: np.ndarray, *, gated: bool = True) -> list[Reading]:
    """One reading for each second of 1 kHz leads (leads × samples, NaN where invalid)."""
    signal = Signal(whole_seconds(decimate(leads_uv)), 0)
    blocks = [range(at, min(at + BLOCK_S, signal.end)) for at in range(0, signal.end, BLOCK_S)]

    def survey(scene: Scene, seconds: range, length_s: int) -> tuple[Scene, Look]:
        start = min(seconds.start - (length_s - len(seconds)) // 2, signal.end - length_s)
        part = signal.part(start, max(start, 0) + length_s)
        scene, findings = scene.survey(part.leads, gated=gated)
        return scene, Look(findings, part.start)

    length_s = BLOCK_S + 2 * MARGIN_S
    surveys: list[tuple[Scene, Look]] = []
    for block in blocks:
        surveys.append(survey(surveys[-1][0] if surveys else Scene(), block, length_s))
    # What was learnt later says where to look in the block before.
    for number in reversed(range(len(blocks) - 1)):
        (scene, look), later = surveys[number], surveys[number + 1][0]
        if scene.cast.fetus is None and later.cast.fetus is not None:
            again = survey(later, blocks[number], length_s)
            surveys[number] = max(surveys[number], again, key=lambda s: s[1].shown(blocks[number]))

    reader, readings, twins_until = Reader(), [], 0
    for block, (scene, look) in zip(blocks, surveys, strict=True):
        if scene.cast.twin is not None:
            twins_until = block.stop + SECOND_RHYTHM_HELD_S
        for at in block[::PIECE_S]:
            piece, best = range(at, min(at + PIECE_S, block.stop)), look
            fetal, maternal = look.shown(piece)
            lost = 2 * maternal < len(piece) or (2 * fetal < len(piece) and scene.clarity > 3)
            if lost and signal.end > SHORT_S:
                best = max(
                    look,
                    survey(scene if maternal else Scene(), piece, SHORT_S)[1],
                    key=lambda s: s.shown(piece),
                )
            readings += [reader.read(best, s, second_rhythm=s < twins_until) for s in piece]
    return readings
