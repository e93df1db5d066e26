"""A window of leads made ready for the tracker: at its rate, clean, and with short gaps only."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from fetalbeat.detection.compiled import kernel
from fetalbeat.detection.filters import FS, remove_interference, samples, smooth
from fetalbeat.results import Floats
from fetalbeat_wire import FS as INPUT_FS

STEP = INPUT_FS // FS
FLAT_S = 0.5  # no living signal is constant for so long
BRIDGED_S = 0.04  # less than a maternal QRS: her beat is still seen across such a gap
SETTLING_S = 0.06  # the filters ring for this long beside a gap
KEPT_GAP_S = 2.0  # longer than any interval, so that no rhythm runs across a shortened gap
TOLERATED_LOSS_S = 0.3  # a lead that lacks more than this sits the window out
BLIND_UV2 = 1e12
LARGEST_UV = 1e7  # ten volts: not an ECG

_taps = np.arange(-24, 25)
_LOW_PASS = np.sinc(_taps * 0.225) * np.kaiser(_taps.size, 5.0)  # flat to 80 Hz, gone by 145
_LOW_PASS /= _LOW_PASS.sum()


@dataclass(frozen=True)
class Excerpt:
    """Long gaps are cut short, so that they do not weigh in the estimates of noise."""

    clean: Floats
    """Leads × samples, in µV."""
    blind: Floats
    """A variance so large, at and beside gaps, that nothing there is evidence."""
    time_s: Floats
    """Each sample's time from the start of the window."""

    def seconds(self, positions: Floats) -> Floats:
        """The times of positions that may lie between samples."""
        whole = positions.astype(np.int64)
        times: Floats = self.time_s[whole] + (positions - whole) / FS
        return times


def decimate(lead_uv: np.ndarray) -> tuple[Floats, np.ndarray]:
    """A 1 kHz lead at the tracker's rate, and where it is invalid or flat and so bridged."""
    lead = lead_uv.astype(np.float64)
    missing = _missing(lead, int(FLAT_S * INPUT_FS))
    if missing.all():
        lead[:] = 0.0
    elif missing.any():
        present = np.flatnonzero(~missing)
        lead[missing] = np.interp(np.flatnonzero(missing), present, lead[present])
    padded = np.concatenate((np.full(24, lead[0]), lead, np.full(24, lead[-1])))
    return _filter(padded, _LOW_PASS), missing[::STEP]


def decimate_leads(leads_uv: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The leads that are about as whole as the best one, and where any of those is missing."""
    leads, missing = map(np.array, zip(*map(decimate, leads_uv), strict=True))
    if len(leads) == 1:
        return leads, missing[0]
    lost = missing.sum(axis=1)
    whole = lost <= lost.min() + samples(TOLERATED_LOSS_S)
    return leads[whole], missing[whole].any(axis=0)


def make_excerpt(leads: Floats, missing: np.ndarray) -> Excerpt:
    """Prepare decimated leads, given the samples that are missing."""
    time_s = np.arange(missing.size) / FS
    blind: Floats = np.zeros(missing.size)
    if missing.any():
        kept = smooth(missing.astype(np.float64), samples(KEPT_GAP_S / 2)) < 1
        missing, time_s = missing[kept], time_s[kept]
        leads = leads[:, kept]
        present = np.flatnonzero(~missing)
        leads = np.array([np.interp(np.arange(missing.size), present, x[present]) for x in leads])
        wide = smooth(missing.astype(np.float64), samples(BRIDGED_S / 2)) == 1
        blind = np.where(smooth(wide.astype(np.float64), samples(SETTLING_S)) > 0, BLIND_UV2, 0.0)
    return Excerpt(np.array([remove_interference(lead) for lead in leads]), blind, time_s)


@njit(cache=True, nogil=True)  # not a `kernel`, as those assume that there is no NaN
def _missing(lead: Floats, flat: int) -> np.ndarray:
    missing = np.zeros(lead.size, np.bool_)
    since = 0
    for i in range(lead.size):
        missing[i] = not abs(lead[i]) < LARGEST_UV
        if lead[i] != lead[since]:
            since = i
        elif i - since >= flat:
            for earlier in range(since if i - since == flat else i, i + 1):
                missing[earlier] = True
    return missing


@kernel
def _filter(padded: Floats, taps: Floats) -> Floats:
    output = np.zeros((padded.size - taps.size) // STEP + 1)
    for i in range(output.size):
        total = 0.0
        for tap in range(taps.size):
            total += taps[tap] * padded[np.uint64(i * STEP + tap)]
        output[i] = total
    return output
