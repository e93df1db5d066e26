"""The leads that accuracy is measured on, and the ways to run the tracker on them."""

import numpy as np
import wfdb
from scipy.io import loadmat
from scipy.signal import butter, resample_poly, sosfiltfilt

from fetalbeat import analyze
from fetalbeat.files.readers import read_recording, read_reference
from fetalbeat.pipeline import analyze_live
from fetalbeat.reconstruction import rebuild
from fetalbeat_sim.link import encode_lead
from fetalbeat_wire import decode_frame

FS = 1000


def frames_of(samples_uv):
    return [decode_frame(frame) for frame in encode_lead(samples_uv)]


def whole(samples_uv):
    """Whole-record, through the standard link."""
    return analyze(rebuild(frames_of(samples_uv)))


def live(samples_uv):
    """Frame by frame, through the standard link."""
    return analyze_live(frames_of(samples_uv))


def leads_of(path, prefix=""):
    recording = read_recording(str(path))
    return {
        label: recording.lead(index)
        for index, label in enumerate(recording.labels)
        if label.startswith(prefix)
    }


def noise_leads(path):
    """The two channels of a noise record, scaled to what an abdomen gives."""
    return 100 * resample_poly(loadmat(path)[path.stem].astype(float), 25, 9).T


def _qrs_height(lead_uv):
    seconds = np.nan_to_num(lead_uv[: lead_uv.size // FS * FS]).reshape(-1, FS)
    return np.median(np.ptp(seconds, axis=1))


def with_noise(lead_uv, noise, share):
    """A lead plus noise whose standard deviation is a share of her QRS."""
    noise = noise[: lead_uv.size]
    return lead_uv + noise * share * _qrs_height(lead_uv) / noise.std()


def ctg_trace(path):
    """A fetal heart rate at 4 Hz, bridged where it is lost or has jumped to another heart."""
    rate = wfdb.rdrecord(str(path), channels=[0]).p_signal[:, 0]
    valid = np.flatnonzero(rate >= 50)
    return np.clip(np.interp(np.arange(rate.size), valid, rate[valid]), 60, 200)


def scalp_beat(path):
    """The median beat of a scalp electrode, from 200 ms before the R wave to 200 ms after."""
    high_pass = butter(2, 2, "high", fs=FS, output="sos")
    scalp = sosfiltfilt(high_pass, leads_of(path, "Direct")["Direct_1"])
    beats = np.round(read_reference(str(path))[5:105] * FS).astype(int)
    shape = np.median([scalp[beat - 200 : beat + 201] for beat in beats], axis=0)
    return shape * np.minimum(1, 3 * np.hanning(shape.size))


def hybrid(chest_uv, beat, rate_bpm):
    """A chest lead plus a scalp beat, a fifth of her QRS tall, along a 4 Hz trace."""
    cycles = np.cumsum(
        np.interp(np.arange(chest_uv.size), np.arange(rate_bpm.size) * 250, rate_bpm)
    )
    beats = np.flatnonzero(np.diff(cycles // (60 * FS)))
    pulses = np.zeros(chest_uv.size)
    pulses[beats] = 1
    height = _qrs_height(chest_uv) / 5
    return chest_uv + np.convolve(pulses, beat * height / np.ptp(beat), "same"), beats / FS
