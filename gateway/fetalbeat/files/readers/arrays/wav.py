"""WAV: a channel for each lead, in counts."""

from functools import partial
from pathlib import Path

import numpy as np

from fetalbeat.files.readers.containers.scratch import explained
from fetalbeat.files.readers.signal import Floats, Hints, Signal, Warn

_FULL_SCALE = {"PCM_U8": 1 << 7, "PCM_16": 1 << 15, "PCM_24": 1 << 23, "PCM_32": 1 << 31}


def read_wav(path: Path, hints: Hints, warn: Warn) -> list[Signal]:
    """The file's channels."""
    import soundfile

    with explained(path, "WAV file"):
        info = soundfile.info(path)

    def read(channel: int, start: int, stop: int) -> Floats:
        with explained(path, "WAV file"):
            held = soundfile.read(path, start=start, stop=stop, always_2d=True)[0][:, channel]
        samples = np.full(stop - start, np.nan)
        samples[: held.size] = np.where(np.isfinite(held), held, np.nan)
        samples *= _FULL_SCALE.get(info.subtype, 1)
        return samples

    return [
        Signal(
            label=f"signal {channel + 1}",
            unit="",
            fs=hints.fs if hints.ignore_time and hints.fs else float(info.samplerate),
            length=info.frames,
            read=partial(read, channel),
        )
        for channel in range(info.channels)
    ]
