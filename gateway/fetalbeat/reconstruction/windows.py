"""One lead of a frame in, its window of samples out."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from fetalbeat.reconstruction.dictionaries import dictionaries_for
from fetalbeat.reconstruction.linear import estimator_for
from fetalbeat.reconstruction.margins import margins_for
from fetalbeat.reconstruction.sensing import Sensing, sensing_of
from fetalbeat.reconstruction.sl0 import FULL_SCHEDULE, SHORT_SCHEDULE, solve
from fetalbeat.results import Floats
from fetalbeat_wire import FLAG_LEAD_OFF, WINDOW, Frame

Samples = NDArray[np.float32]


def separate_leads(frame: Frame) -> tuple[Frame, ...]:
    """A frame for each lead that stands by itself, as the second of a pair may not."""
    if not frame.coupling:
        return frame.leads
    first, second = frame.leads[0], copy(frame.leads[1])
    shared = (frame.coupling * first.step * np.asarray(first.values, np.int64) + 8) >> 4
    second.values = (np.asarray(second.values, np.int64) * second.step + shared).tolist()
    second.step = 1
    return first, second


def is_compressed(frame: Frame) -> bool:
    """Whether the frame holds sums, and not the samples themselves."""
    return frame.profile.layout != "identity"


def reconstruct_each(frame: Frame) -> Samples:
    """Three rows of µV from a frame of any profile, with NaN where they are not signal."""
    if is_compressed(frame):
        rows = three_reconstructions(frame)
    else:
        rows = np.tile(linear_reconstruction(frame), (3, 1))
    blank_invalid(rows, frame)
    return rows


def three_reconstructions(frame: Frame) -> Samples:
    """The window in µV as each of the three dictionaries draws it, one a row."""
    return solve_three(sensing_of(frame.profile), _measurements(frame)) + _mean(frame)


def solve_three(sensing: Sensing, measurements: Floats) -> Samples:
    """Solve y = Φx with each dictionary."""
    if sensing.block == 1:
        solved = [solve(each, measurements, FULL_SCHEDULE) for each in dictionaries_for(sensing)]
        return np.array(solved, np.float32)
    margins = margins_for(sensing)
    trend, widened = margins.widen(measurements.astype(np.float32))
    solved = [solve(each, widened, SHORT_SCHEDULE) for each in dictionaries_for(margins.sensing)]
    windows: Samples = np.array(solved)[:, margins.window] + trend
    return windows


def linear_reconstruction(frame: Frame) -> Samples:
    """The window in µV, in one step: exact if the frame is lossless."""
    window = _measurements(frame).astype(np.float32)
    if is_compressed(frame):
        window = window @ estimator_for(sensing_of(frame.profile))
    return window + _mean(frame)


def blank_invalid(samples: Samples, frame: Frame) -> None:
    """Write NaN over whatever the frame says is not signal."""
    for start, stop in ((0, WINDOW),) if frame.flags & FLAG_LEAD_OFF else frame.invalid:
        samples[..., start:stop] = np.nan


def _measurements(frame: Frame) -> Floats:
    return np.asarray(frame.values, dtype=np.float64) * (frame.step * frame.uv_per_count)


def _mean(frame: Frame) -> np.float32:
    return np.float32(frame.mean * frame.uv_per_count)
