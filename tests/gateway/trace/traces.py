"""Traces at 4 Hz whose features are known."""

import numpy as np


def level(minutes, bpm=140.0, *, band_bpm=0.0):
    """A rate that swings over `band_bpm`, three times a minute."""
    times_s = np.arange(round(minutes * 240)) / 4
    return bpm + band_bpm / 2 * np.sin(2 * np.pi * times_s / 20)


def changed(trace, start_s, length_s, by_bpm):
    trace = trace.copy()
    trace[round(4 * start_s) : round(4 * (start_s + length_s))] += by_bpm
    return trace


def lost(trace, start_s, length_s):
    return changed(trace, start_s, length_s, np.nan)
