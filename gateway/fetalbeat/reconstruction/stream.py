"""Rebuild a recording frame by frame."""

from collections.abc import Iterable

import numpy as np

from fetalbeat.reconstruction.preprocessing import preprocess
from fetalbeat.reconstruction.selection import select_weights
from fetalbeat.reconstruction.windows import (
    Samples,
    blank_invalid,
    is_compressed,
    linear_reconstruction,
    reconstruct_each,
    separate_leads,
    three_reconstructions,
)
from fetalbeat_wire import FLAG_LEAD_OFF, WINDOW, Frame

KINDS = ("sl0", "linear")

REFRESH_FRAMES = 60  # the weights follow the lead's make-up, which changes slowly
EXCERPT_FRAMES = 2  # holds at least one beat of each heart
EQUAL_WEIGHTS = np.full(3, 1 / 3, np.float32)


class Reconstructor:
    """Turns the frames of one recording, in rising order, into wide-band µV.

    Each lead is rebuilt by itself.
    With ``sl0``, a window is solved with each of the three dictionaries, and the results are
    combined into their principal component of least sample entropy. The weights are learnt from
    preprocessed copies of the first frames of each minute, and serve until the next are due; where
    those frames are missing or hold a gap, the three count equally. So a window depends, bit for
    bit, on its own frame and at most the 60 before it.
    """

    def __init__(self, kind: str = "sl0") -> None:
        if kind not in KINDS:
            raise ValueError(f"unknown reconstruction {kind!r}; use {' or '.join(KINDS)}")
        self._leads = _LeadReconstructor(kind), _LeadReconstructor(kind)

    def push(self, frame: Frame) -> Samples:
        """Return the frame's 1000 samples, or 2 × 1000, with NaN where they are not signal."""
        if not frame.pair:
            return self._leads[0].push(frame)
        first, second = separate_leads(frame)
        return np.stack([self._leads[0].push(first), self._leads[1].push(second)])


class _LeadReconstructor:
    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._excerpt: dict[int, Samples] = {}
        self._weights = EQUAL_WEIGHTS
        self._weights_serve = range(0)

    def push(self, frame: Frame) -> Samples:
        if frame.flags & FLAG_LEAD_OFF:
            window = np.empty(WINDOW, np.float32)
        elif self._kind == "sl0" and is_compressed(frame):
            three = three_reconstructions(frame)
            if frame.sequence % REFRESH_FRAMES < EXCERPT_FRAMES and not frame.invalid:
                self._learn(frame.sequence, three)
            weights = self._weights if frame.sequence in self._weights_serve else EQUAL_WEIGHTS
            # As differences, so that rounding in the weights cannot scale an electrode's offset.
            window = three[0] + weights[1] * (three[1] - three[0])
            window += weights[2] * (three[2] - three[0])
        else:
            window = linear_reconstruction(frame)
        blank_invalid(window, frame)
        return window

    def _learn(self, sequence: int, three: Samples) -> None:
        first = sequence - sequence % REFRESH_FRAMES
        self._excerpt = {n: kept for n, kept in self._excerpt.items() if first <= n < sequence}
        self._excerpt[sequence] = three
        if len(self._excerpt) == EXCERPT_FRAMES:
            excerpt = np.hstack(list(self._excerpt.values()), dtype=np.float64)
            self._weights = select_weights(preprocess(excerpt)).astype(np.float32)
            self._weights_serve = range(sequence, first + REFRESH_FRAMES + EXCERPT_FRAMES - 1)
            self._excerpt = {}


def rebuild(frames: Iterable[Frame], *, kind: str = "sl0") -> Samples:
    """Rebuild a recording from its first sample: a missing frame is NaN, and padding is cut.

    If any frame holds two leads, the result is leads × samples.
    """
    reconstructor = Reconstructor(kind)
    ordered = sorted(frames, key=lambda frame: frame.sequence)
    length = ordered[-1].sequence * WINDOW + ordered[-1].length if ordered else 0
    leads = 2 if any(frame.pair for frame in ordered) else 1
    samples = np.full((leads, length), np.nan, np.float32)
    for frame in ordered:
        start = frame.sequence * WINDOW
        place = samples[: len(frame.leads), start : start + WINDOW]
        place[:] = reconstructor.push(frame)[..., : place.shape[1]]
    return samples if leads == 2 else samples[0]


def rebuild_each(frames: Iterable[Frame]) -> Samples:
    """Like ``rebuild``, but one row for each dictionary, and from the first frame given."""
    ordered = sorted(frames, key=lambda frame: frame.sequence)
    if not ordered:
        return np.empty((3, 0), np.float32)
    first, last = ordered[0], ordered[-1]
    rows = np.full((3, last.sequence - first.sequence + 1, WINDOW), np.nan, np.float32)
    for frame in ordered:
        rows[:, frame.sequence - first.sequence] = reconstruct_each(frame)
    return rows.reshape(3, -1)[:, : (last.sequence - first.sequence) * WINDOW + last.length]
