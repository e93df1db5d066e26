"""The tracker on a whole recording: the same surveys, with signal on both sides of each second."""

import numpy as np

from fetalbeat.detection.memory import Scene
from fetalbeat.detection.readings import Look, Reader, best_look
from fetalbeat.detection.watch import PLAIN, SECOND_RHYTHM_HELD_S, SHORT_S, Signal
from fetalbeat.detection.waveform.excerpt import decimate, whole_seconds
from fetalbeat.results import Reading

BLOCK_S = 30
MARGIN_S = 4
LONGEST_S = 60
PIECE_S = 5
WELL_SHOWN = 0.9  # of a block, for no longer look to be worth its cost


def track_whole(leads_uv: np.ndarray, *, gated: bool = True) -> list[Reading]:
    """One reading for each second of 1 kHz leads (leads × samples, NaN where invalid)."""
    signal = Signal(whole_seconds(decimate(leads_uv)), 0)
    blocks = [range(at, min(at + BLOCK_S, signal.end)) for at in range(0, signal.end, BLOCK_S)]

    def survey(scene: Scene, seconds: range, length_s: int) -> tuple[Scene, Look]:
        start = min(seconds.start - (length_s - len(seconds)) // 2, signal.end - length_s)
        part = signal.part(start, max(start, 0) + length_s)
        scene, findings = scene.survey(part.leads, gated=gated)
        return scene, Look(findings, part.start)

    scenes: list[Scene] = []
    looks = []
    for block in blocks:
        scene, look = survey(scenes[-1] if scenes else Scene(), block, BLOCK_S + 2 * MARGIN_S)
        scenes.append(scene)
        looks.append([look])
    # A faint fetus shows over more beats, and what was learnt later says where to look.
    longer: Look | None = None
    for number, block in reversed(list(enumerate(blocks))):
        known = max(scenes[number : number + 2], key=lambda scene: scene.fetus is not None)
        if known.fetus is not None and looks[number][0].shown(block)[0] < WELL_SHOWN * len(block):
            if longer is None or longer.start > block.start:
                scenes[number], longer = survey(known, block, LONGEST_S)
            looks[number].append(longer)

    reader, readings, twins_until = Reader(), [], 0
    for block, scene, seen in zip(blocks, scenes, looks, strict=True):
        if scene.cast.twin is not None:
            twins_until = block.stop + SECOND_RHYTHM_HELD_S
        for at in block[::PIECE_S]:
            piece = range(at, min(at + PIECE_S, block.stop))
            look = best_look(seen, piece)
            fetal, maternal = (2 * shown >= len(piece) for shown in look.shown(piece))
            lost = not fetal and scene.clarity > PLAIN if maternal else scene.cast.doubtful is None
            if lost and signal.end > SHORT_S:
                retry = survey(scene if maternal else Scene(), piece, SHORT_S)[1]
                look = best_look((look, retry), piece)
            readings += [reader.read(look, s, second_rhythm=s < twins_until) for s in piece]
    return readings
