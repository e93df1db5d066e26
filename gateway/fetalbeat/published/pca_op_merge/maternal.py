"""The mother's beats, from the best lead that another lead bears out (the paper's Figure 2)."""

from itertools import pairwise

import numpy as np
from scipy.signal import detrend, hilbert
from scipy.stats import rankdata

from fetalbeat.published.peaks import (
    NO_BEATS,
    Indices,
    highest,
    irregularity,
    peaks_apart,
    snap_to_peaks,
)
from fetalbeat.results import Floats
from fetalbeat_wire import FS

DETREND_MS = 500
QRS_BAND_HZ = (5, 25)
RANK_WEIGHTS = (3, 2, 1)  # "high", "medium" and "low"
# Each round: into how many parts the signal is cut, and the threshold as a share of their maxima.
ROUNDS = ((1, 0.6), (10, 0.6), (10, 0.5), (10, 0.4))
SPACINGS_MS = (300, 450, 600)  # for high, normal and low rates
RATE_RANGE_BPM = (30, 132)
AGREEMENT_BPM = 1
MOST_IRREGULARITY = 0.08  # above it, some of the peaks are the fetus's
R_WAVE_MS = 25
LONG_INTERVAL = 1.5  # of the median


def find_maternal_beats(leads: Floats) -> Indices:
    """Detect peaks in every lead, in rounds, until two leads agree on a plausible rate."""
    breaks = np.arange(DETREND_MS, leads.shape[1] - 1, DETREND_MS)
    flat = detrend(leads, bp=breaks)
    upright = [lead if lead.max() >= -lead.min() else -lead for lead in flat[_rank(flat)]]
    minutes = leads.shape[1] / FS / 60
    plausible: list[tuple[Floats, Indices]] = []
    for parts, threshold in ROUNDS:
        found = [_detect(lead, parts, threshold) for lead in upright]
        rates = np.array([len(beats) for beats in found]) / minutes
        for lead, beats, rate in zip(upright, found, rates, strict=True):
            if RATE_RANGE_BPM[0] <= rate <= RATE_RANGE_BPM[1] and len(beats) > 2:
                agreed = np.count_nonzero(np.abs(rates - rate) <= AGREEMENT_BPM) > 1
                if agreed and irregularity(beats) <= MOST_IRREGULARITY:
                    return _restore_missed(lead, beats)
                plausible.append((lead, beats))
    if not plausible:
        return NO_BEATS
    return _restore_missed(*min(plausible, key=lambda each: irregularity(each[1])))


def _rank(leads: Floats) -> Indices:
    frequencies = np.fft.rfftfreq(leads.shape[1], 1 / FS)
    in_band = (frequencies >= QRS_BAND_HZ[0]) & (frequencies <= QRS_BAND_HZ[1])
    fourier = (np.abs(np.fft.rfft(leads)[:, in_band]) ** 2).sum(axis=1)
    envelope = (np.abs(hilbert(leads)) ** 2).sum(axis=1)
    ranks = rankdata([-fourier, -envelope, leads.std(axis=1)], axis=1)
    return np.argsort(RANK_WEIGHTS @ ranks, kind="stable")


def _detect(upright: Floats, parts: int, threshold: float) -> Indices:
    pieces = np.array_split(upright, parts)
    scaled = np.concatenate([piece / (piece.max() or 1) for piece in pieces])
    trials = [peaks_apart(scaled, spacing, height=threshold) for spacing in SPACINGS_MS]
    return snap_to_peaks(upright, min(trials, key=irregularity), R_WAVE_MS)


def _restore_missed(upright: Floats, beats: Indices) -> Indices:
    median = float(np.median(np.diff(beats)))
    found = beats.tolist()
    for beat, following in pairwise(beats.tolist()):
        if following - beat > LONG_INTERVAL * median:
            expected = np.linspace(beat, following, round((following - beat) / median) + 1)[1:-1]
            found += [highest(upright, at - median / 4, at + median / 4) for at in expected]
    return np.unique(found)
