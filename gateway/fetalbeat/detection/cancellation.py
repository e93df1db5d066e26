"""A model of the mother's ECG, to be subtracted."""

import numpy as np

from fetalbeat.detection.filters import median, samples
from fetalbeat.detection.stacking import around, cut, lay, taper, typical
from fetalbeat.results import Floats

BEFORE_SHARE = 0.35  # of an interval: the P wave lies before the beat, the T wave after
LONGEST_BEAT_S = 0.9  # beyond P to T there is nothing to cancel
QRS_REACH_S = 0.08
MOST_COMPONENTS = 2
BEATS_PER_COMPONENT = 16  # among fewer, one beat with a fetal QRS in it would make a component
CHOSEN_NOISE = 2.0  # a component is chosen for being large, so noise alone makes it this much more


def model_maternal_ecg(clean: Floats, beats: Floats) -> Floats:
    """Her typical beat at each of her beats, with its QRS fitted to that beat."""
    if beats.size < 3:
        return np.zeros(clean.size)
    reach = samples(QRS_REACH_S)
    beats = _align(clean, beats, reach)
    model = _typical_beats(clean, beats, reach)
    return model + lay(_qrs_changes(clean - model, model, beats, reach), beats - reach, clean.size)


def _align(clean: Floats, beats: Floats, reach: int) -> Floats:
    rows = around(clean, beats, reach)
    shape = typical(rows)
    slope = _slope(shape)
    shift = (rows - shape) @ slope / (slope @ slope + 1e-12)
    aligned: Floats = beats - np.clip(shift, -1.0, 1.0)
    return aligned


def _typical_beats(clean: Floats, beats: Floats, reach: int) -> Floats:
    intervals = np.diff(beats)
    span = min(1.1 * median(intervals), samples(LONGEST_BEAT_S))
    before = max(int(BEFORE_SHARE * span), reach + 4)
    length = max(int(span), before + reach + 4)
    shape = typical(cut(clean, beats - before, length)) * taper(length, 4)
    # Neighbours hand over to each other, so that no stretch is cancelled twice.
    offsets = np.arange(length) - before
    ends = np.append((1 - BEFORE_SHARE) * intervals, np.inf)[:, None]
    starts = np.append(np.inf, BEFORE_SHARE * intervals)[:, None]
    share = np.clip(np.minimum(ends - offsets, starts + offsets) / 8 + 0.5, 0.0, 1.0)
    return lay(share * shape, beats - before, clean.size)


def _qrs_changes(rest: Floats, model: Floats, beats: Floats, reach: int) -> Floats:
    """How each QRS differs from the typical one, as far as that exceeds the noise.

    Breathing turns the heart, which changes her QRS in a few ways that recur. A fetal beat
    falls somewhere new each time, so it is not among them and stays in the signal.
    """
    fade = taper(2 * reach + 1, reach // 3)
    rows = around(rest, beats, reach) * fade
    elsewhere = around(rest, np.concatenate((beats - 2 * reach, beats + 2 * reach)), reach) * fade
    shape = _unit(around(model, beats[beats.size // 2 :][:1], reach)[0] * fade)
    slope = _slope(shape)
    basis = np.array([shape, _unit(slope - shape * (slope @ shape))]).T
    if count := min(MOST_COMPONENTS, beats.size // BEATS_PER_COMPONENT):
        basis = np.concatenate((basis, _components(rows - rows @ basis @ basis.T, count)), axis=1)
    weights = rows @ basis
    noise = _level(elsewhere @ basis)
    noise[2:] *= CHOSEN_NOISE
    changes: Floats = (weights * np.maximum(1 - noise / (_level(weights) + 1e-12), 0.0)) @ basis.T
    return changes


def _components(rows: Floats, count: int) -> Floats:
    """The principal ones, with no beat weighing more than the median beat."""
    size = np.sqrt((rows * rows).sum(axis=1))
    rows = rows / (np.maximum(size, median(size))[:, None] + 1e-12)
    return np.linalg.eigh(rows.T @ rows)[1][:, -count:]


def _level(weights: Floats) -> Floats:
    level: Floats = (np.abs(weights).sum(axis=0) / len(weights)) ** 2
    return level


def _slope(shape: Floats) -> Floats:
    slope = np.zeros(shape.size)
    slope[1:-1] = (shape[2:] - shape[:-2]) / 2
    return slope


def _unit(vector: Floats) -> Floats:
    unit: Floats = vector / (np.sqrt(vector @ vector) + 1e-30)
    return unit
