"""The way from a file's leads to their analysis: link, reconstruction and method."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fetalbeat.files.readers import Recording
from fetalbeat.pipeline import LIVE_METHODS, analyze_leads, analyze_live
from fetalbeat.pipeline.collection import collect
from fetalbeat.reconstruction import rebuild
from fetalbeat.results import Analysis, Floats, Reading
from fetalbeat_lab.choices import Link, Method
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import FS, Frame, decode_frame

# A long recording is analysed a stretch at a time, each with a margin that is longer than any
# stage remembers. Both are whole minutes, so that the stages' own blocks fall where they would.
STRETCH_S = 1200
MARGIN_S = 120

OnProgress = Callable[[float], None]
Worn = tuple[int, ...]
"""The lead, or the two, of one device."""


@dataclass(frozen=True, kw_only=True)
class Chain:
    """How to analyse."""

    link: Link = Link.STANDARD
    method: Method = Method.TRACKER
    live: bool = False
    gated: bool = True

    def __post_init__(self) -> None:
        if self.live and self.method not in LIVE_METHODS:
            raise ValueError(f"--live runs {' or '.join(LIVE_METHODS)}, not {self.method}.")


@dataclass
class LinkUse:
    """What the link carried, and what it did to the signal, over all of the leads."""

    frames: int = 0
    frame_bytes: int = 0
    signal_energy: float = 0.0
    error_energy: float = 0.0

    @property
    def bytes_per_s(self) -> float | None:
        """Of one device, headers included. None with no link."""
        return self.frame_bytes / self.frames if self.frames else None

    @property
    def prd(self) -> float:
        """The RMS error of the reconstruction in percent of the signal's, its mean included."""
        if not self.signal_energy:
            return math.nan
        return 100 * math.sqrt(self.error_energy / self.signal_energy)

    @property
    def snr_db(self) -> float:
        """The same as a ratio in decibels."""
        return -20 * math.log10(self.prd / 100) if self.prd > 0 else math.nan

    def count(self, frame: bytes) -> None:
        """Add a frame."""
        self.frames += 1
        self.frame_bytes += len(frame)

    def compare(self, sent_uv: Floats, rebuilt_uv: Floats) -> None:
        """Add a stretch of signal."""
        valid = np.isfinite(sent_uv) & np.isfinite(rebuilt_uv)
        self.signal_energy += float(np.square(sent_uv[valid]).sum())
        self.error_energy += float(np.square(rebuilt_uv[valid] - sent_uv[valid]).sum())


def run_chain(
    recording: Recording, devices: Sequence[Worn], chain: Chain, on_progress: OnProgress
) -> tuple[Analysis, LinkUse]:
    """Analyse the devices' leads together, in bounded memory. Progress is in seconds."""
    if chain.live:
        (worn,) = devices
        return _run_live(recording, worn, chain, on_progress)
    use = LinkUse()
    readings: list[Reading] = []
    for first_s in range(0, math.ceil(recording.duration_s), STRETCH_S):
        start_s = max(first_s - MARGIN_S, 0)
        kept = slice(first_s - start_s, first_s - start_s + STRETCH_S)
        stop = (first_s + STRETCH_S + MARGIN_S) * FS
        received = [
            _transmit(_read(recording, worn, start_s * FS, stop), chain.link, kept, use)
            for worn in devices
        ]
        analysis = analyze_leads(
            np.vstack([samples_uv for samples_uv, _ in received]),
            method=chain.method.value,
            gated=chain.gated,
            frames=received[0][1] if len(devices) == 1 else None,
        )
        readings += [_delay(reading, start_s) for reading in analysis.readings[kept]]
        on_progress(len(readings))
    return collect(readings, recording.duration_s), use


def received_leads(
    recording: Recording, worn: Worn, link: Link, start: int = 0, stop: int | None = None
) -> NDArray[np.float32]:
    """A device's leads × samples, from start to stop, as they come out of the link."""
    stop = recording.length if stop is None else min(stop, recording.length)
    received = np.empty((len(worn), stop - start), np.float32)
    for at in range(start, stop, STRETCH_S * FS):
        end = min(at + STRETCH_S * FS, stop)
        sent_uv = _read(recording, worn, at, end)
        received[:, at - start : end - start], _ = _transmit(sent_uv, link, slice(0, 0), LinkUse())
    return received


def _read(recording: Recording, worn: Worn, start: int, stop: int) -> Floats:
    return np.stack([recording.lead(lead, start, stop) for lead in worn])


def _transmit(
    sent_uv: Floats, link: Link, kept_s: slice, use: LinkUse
) -> tuple[Floats, list[Frame] | None]:
    """The samples and frames that a gateway would have. Only the kept seconds count as used."""
    if link is Link.NONE:
        return sent_uv, None
    encoded = list(encode_lead(sent_uv, profile=link.value))
    frames = [decode_frame(frame) for frame in encoded]
    rebuilt_uv = np.atleast_2d(rebuild(frames)).astype(np.float64)
    for frame in encoded[kept_s]:
        use.count(frame)
    kept = slice(kept_s.start * FS, kept_s.stop * FS)
    use.compare(sent_uv[:, kept], rebuilt_uv[:, kept])
    return rebuilt_uv, frames


def _run_live(
    recording: Recording, worn: Worn, chain: Chain, on_progress: OnProgress
) -> tuple[Analysis, LinkUse]:
    use = LinkUse()

    def frames() -> Iterator[Frame]:
        # The gateway takes nothing but frames, so with no link they are lossless ones.
        profile = Link.LOSSLESS if chain.link is Link.NONE else chain.link
        blocks = map(np.stack, zip(*map(recording.blocks, worn), strict=True))
        for second, frame in enumerate(encode_lead(blocks, profile=profile.value)):
            if chain.link is not Link.NONE:
                use.count(frame)
            on_progress(second + 1)
            yield decode_frame(frame)

    gated = chain.gated and chain.method is Method.TRACKER
    return analyze_live(frames(), method=chain.method.value, gated=gated), use


def _delay(reading: Reading, by_s: int) -> Reading:
    return replace(
        reading,
        time_s=reading.time_s + by_s,
        fetal_beats_s=tuple(beat + by_s for beat in reading.fetal_beats_s),
        maternal_beats_s=tuple(beat + by_s for beat in reading.maternal_beats_s),
    )
