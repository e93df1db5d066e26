"""A model of the mother's ECG, to be subtracted."""

import numpy as np

from fetalbeat.detection.filters import median, samples
from fetalbeat.detection.stacking import around, cut, lay, taper, typical
from fetalbeat.results import Floats

BEFORE_SHARE = 0.35  # of an interval: the P wave lies before the beat, the T wave after
LONGEST_BEAT_S = 0.9  # beyond P to T there is nothing to cancel
QRS_REACH_S = 0.08
MOST_COMPONENTS = 2
BEATS_PER_COMPONENT = 8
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
    slope = np.gradient(shape)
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
    shape = around(model, beats[beats.size // 2 :][:1], reach)[0] * fade
    slope = np.gradient(shape)
    basis = np.linalg.qr(np.stack((shape, slope), axis=1) + 1e-12)[0]
    others = rows - rows @ basis @ basis.T
    # Each beat has one vote, so that one with a tall fetal QRS in it makes no component.
    size = np.sqrt((others**2).sum(axis=1))
    others /= np.maximum(size, median(size))[:, None] + 1e-12
    components = np.linalg.eigh(others.T @ others)[1][:, ::-1][
        :, : min(MOST_COMPONENTS, beats.size // BEATS_PER_COMPONENT)
    ]
    basis = np.concatenate((basis, components), axis=1)
    weights = rows @ basis
    spread = _level(weights)
    noise = _level(elsewhere @ basis)
    noise[2:] *= CHOSEN_NOISE
    changes: Floats = (weights * np.maximum(1 - noise / (spread + 1e-12), 0.0)) @ basis.T
    return changes


def _level(weights: Floats) -> Floats:
    level: Floats = np.abs(weights).mean(axis=0) ** 2
    return level
