"""Maternal R peaks by fusion across leads (Yu et al., BioMedical Engineering OnLine 15:4, 2016).

Each lead's peaks are found by wavelet and corrected by their intervals. The best leads are
selected and corrected again, by template and by intervals, and then vote. It finds no fetal beats.

Where the paper is unclear, and what was chosen:

- The first detector's threshold is not given. A peak of the wavelet modulus must reach half of the
  median of its maxima over 2 s, and be the highest within 0.25 s.
- The FIR's length is not given: 2 s. The "two-order smooth filter" is a Savitzky-Golay parabola.
- Which of two close peaks goes: the one that leaves the interval nearer the median.
- How a missed peak is found: the highest modulus that leaves both intervals within the limit. If
  the interval has no room for one, it is left alone.
- The paper scores 8.192 s at a time; medians and templates here are those of a minute.
- "Half of the number of all channels" in the vote is read as half of those selected.
- Leads peak at different moments. A beat's time is its peak in the lead of the highest index.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pywt
from scipy.signal import fftconvolve, firwin, savgol_filter

from fetalbeat.published.peaks import (
    NO_BEATS,
    Found,
    Indices,
    block_maximum,
    correlations,
    highest,
    peaks_apart,
    snap_to_peaks,
    stack,
    turn_upright,
)
from fetalbeat.reconstruction.preprocessing import notch_mains
from fetalbeat.results import Floats
from fetalbeat_wire import FS

BAND_HZ = (0.5, 80)
FIR_TAPS = 2001
BASELINE_MS = 201
WAVELET = "bior1.5"
SCALE_MS = 2**6
BLOCK_MS = 2000  # holds a beat at any maternal rate
LEAST_MODULUS = 0.5
REFRACTORY_MS = 250
R_WAVE_MS = 50

FIRST_TOLERANCE_MS = 300  # thres1_1, thres1_2
INTERVAL_RANGE_MS = (400, 1600)
SELECTION_CORRELATION = 0.6  # thres2_1
MEDIAN_TOLERANCE_MS = 60  # thres2_2
LEAST_CORRELATION = 0.5  # thres3_3
VARIABILITY_GAIN = 2.5  # a
SECOND_TOLERANCE_MS = (120, 250)
VOTE_MS = 30


@dataclass(frozen=True)
class _Lead:
    upright: Floats
    modulus: Floats
    beats: Indices

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.beats))) if len(self.beats) > 1 else 0.0

    def with_beats(self, beats: Indices) -> "_Lead":
        return _Lead(self.upright, self.modulus, beats)


def find_beats(leads: Floats) -> Found:
    """Find the mother's beats in one or more leads."""
    modified = [_modify(_detect(lead), FIRST_TOLERANCE_MS) for lead in leads]
    maternal = NO_BEATS
    if selected := _select(modified):
        maternal = _vote(_modify_again(selected))
    return Found(NO_BEATS, maternal, np.full(leads.shape[1], np.nan))


def find_initial_beats(leads: Floats) -> Found:
    """The single-lead stage alone, on the first lead."""
    return Found(NO_BEATS, _detect(leads[0]).beats, np.full(leads.shape[1], np.nan))


def _detect(lead: Floats) -> _Lead:
    taps = firwin(FIR_TAPS, BAND_HZ, pass_zero=False, fs=FS)
    padded = np.pad(lead - lead.mean(), FIR_TAPS // 2, mode="reflect", reflect_type="odd")
    filtered = notch_mains(fftconvolve(padded, taps, mode="valid"))
    upright = turn_upright(filtered - savgol_filter(filtered, BASELINE_MS, 2))

    _, wavelet, _, _, grid = pywt.Wavelet(WAVELET).wavefun()
    stretched = np.interp(np.arange(0, grid[-1], 1 / SCALE_MS), grid, wavelet)
    modulus = np.abs(fftconvolve(upright, stretched, mode="same"))
    least = LEAST_MODULUS * block_maximum(modulus, BLOCK_MS)
    peaks = peaks_apart(modulus, REFRACTORY_MS, height=least)
    return _Lead(upright, modulus, snap_to_peaks(upright, peaks, R_WAVE_MS))


def _modify(lead: _Lead, tolerance: float) -> _Lead:
    """Remove a peak from each interval that is too short, and add one to each that is too long."""
    median = lead.interval
    shortest = max(median - tolerance, REFRACTORY_MS)
    beats = lead.beats.tolist()
    i = 0
    while i + 1 < len(beats):
        first, second = beats[i : i + 2]
        if second - first < median - tolerance:
            if i:
                keep = min(first, second, key=lambda at: abs(at - beats[i - 1] - median))
            else:
                keep = max(first, second, key=lambda at: lead.modulus[at])
            beats[i : i + 2] = [keep]
            continue
        if second - first > max(median + tolerance, 2 * shortest):
            start, stop = first + shortest, min(first + median + tolerance, second - shortest)
            at = highest(lead.modulus, start, stop)
            at = highest(lead.upright, max(at - R_WAVE_MS, start), min(at + R_WAVE_MS, stop))
            beats.insert(i + 1, at)
            i += 1 if second - at > median + tolerance else 2
        else:
            i += 1
    return lead.with_beats(np.array(beats, np.int64))


def _likeness(lead: _Lead, interval: float) -> Floats:
    """How well each beat correlates with the lead's mean beat."""
    half = round(interval / 2)
    complexes = stack(lead.upright, lead.beats, half, half)
    return correlations(complexes, complexes.mean(axis=0))


def _select(leads: list[_Lead]) -> list[_Lead]:
    """The leads whose index is at least half of the best, the best first."""
    leads = [
        lead for lead in leads if INTERVAL_RANGE_MS[0] <= lead.interval <= INTERVAL_RANGE_MS[1]
    ]
    if not leads:
        return []
    medians = np.array([lead.interval for lead in leads])
    median = float(np.median(medians))
    alike = [np.mean(_likeness(lead, median) >= SELECTION_CORRELATION) for lead in leads]
    distance = np.abs(medians - median)
    steps = np.minimum((distance - distance.min()) // MEDIAN_TOLERANCE_MS, 2)
    index = alike * (0.3 - 0.1 * steps)
    return [leads[i] for i in np.argsort(-index, kind="stable") if index[i] >= 0.5 * index.max()]


def _modify_again(leads: list[_Lead]) -> list[_Lead]:
    median = float(np.median([lead.interval for lead in leads]))
    leads = [
        lead.with_beats(lead.beats[_likeness(lead, median) >= LEAST_CORRELATION]) for lead in leads
    ]
    variability = min(_variability(lead) for lead in leads)
    tolerance = float(np.clip(VARIABILITY_GAIN * variability, *SECOND_TOLERANCE_MS))
    return [_modify(lead, tolerance) for lead in leads]


def _variability(lead: _Lead) -> float:
    """med_cha of one lead: the median range of its ordinary intervals, five at a time."""
    intervals = np.diff(lead.beats)
    intervals = intervals[np.abs(intervals - lead.interval) <= 0.4 * lead.interval]
    if not len(intervals):
        return np.inf
    starts = np.linspace(0, max(len(intervals) - 5, 0), ceil(len(intervals) / 5)).astype(int)
    return float(np.median([np.ptp(intervals[start : start + 5]) for start in starts]))


def _vote(leads: list[_Lead]) -> Indices:
    votes = np.sort(np.concatenate([lead.beats for lead in leads]))
    classes = np.split(votes, np.flatnonzero(np.diff(votes) >= VOTE_MS) + 1)
    winners = [int(np.median(each)) for each in classes if len(each) >= len(leads) / 2]
    return snap_to_peaks(leads[0].upright, np.array(winners, np.int64), R_WAVE_MS)
