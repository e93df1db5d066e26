"""A lead in µV through the firmware's encoder: the frames that a board wearing it would send."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from fetalbeat_device.encoder import Encoder
from fetalbeat_wire import FLAG_CLIPPING, FLAG_LAST, FLAG_LOST_SAMPLES, FS, MAX_COUNT, WINDOW

Samples = NDArray[np.floating]

UV_PER_COUNT = 0.1  # that of the public recordings, which `lossless` therefore keeps exactly


def encode_lead(
    samples_uv: Samples | Iterable[Samples],
    *,
    profile: str = "standard",
    recording: str = "0" * 16,
    started_ms: int = 0,
    clock_ratio: float = 1.0,
) -> Iterator[bytes]:
    """Encode a lead at 1 kHz, given whole or in blocks of any size. NaN is an invalid sample.

    ``clock_ratio`` is the device's true sampling rate over the 1 kHz that it is meant to be.
    """
    encoder = Encoder(
        profile, recording=recording, started_ms=started_ms, uv_per_count=UV_PER_COUNT
    )
    zero = 0.0
    for sequence, (window, is_last) in enumerate(windows(samples_uv)):
        valid = np.isfinite(window)
        levels = np.rint(np.asarray(window[valid], dtype=np.float64) / UV_PER_COUNT)
        if np.abs(levels - zero).max(initial=0) > MAX_COUNT:
            zero = round(np.median(levels))  # as an amplifier that has run into its rail resets
        levels -= zero
        counts = np.zeros(window.size, np.int64)
        counts[valid] = levels.clip(-MAX_COUNT, MAX_COUNT)

        flags = FLAG_LAST if is_last else 0
        if np.abs(levels).max(initial=0) > MAX_COUNT:
            flags |= FLAG_CLIPPING
        invalid = []
        if not valid.all():
            flags |= FLAG_LOST_SAMPLES
            edges = np.flatnonzero(np.diff(~valid, prepend=False, append=False)).tolist()
            invalid = list(zip(edges[::2], edges[1::2], strict=True))
        elapsed_ms = round(sequence * WINDOW * 1000 / (FS * clock_ratio))
        yield encoder.encode(
            counts, sequence=sequence, elapsed_ms=elapsed_ms, flags=flags, invalid=invalid
        )


def windows(samples: Samples | Iterable[Samples]) -> Iterator[tuple[Samples, bool]]:
    """Each window of a lead, and whether it is the last, which may be short."""
    held: Samples = np.empty(0)
    for block in [samples] if isinstance(samples, np.ndarray) else samples:
        held = np.concatenate([held, block]) if held.size else block
        while held.size > WINDOW:
            yield held[:WINDOW], False
            held = held[WINDOW:]
    if held.size:
        yield held, True
