"""What a sampling rate under 250 Hz costs, on every lead of every third trusted record of set A."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import fetalbeat
from fetalbeat.files.readers import read_reference
from fetalbeat_lab.datasets import UNRELIABLE
from fetalbeat_lab.scoring.beats import BeatScore, score_beats

MOST_SE_LOST = {200: 2, 160: 4, 125: 7}


def sampled_at(lead_uv, fs):
    valid = np.flatnonzero(np.isfinite(lead_uv))
    bridged = np.interp(np.arange(lead_uv.size), valid, lead_uv[valid])
    return resample_poly(bridged, fs, 1000, padtype="line")


@pytest.mark.filterwarnings("ignore:fs is")
def test_a_low_rate_loses_beats_but_adds_no_false_ones(data):
    paths = sorted((data / "challenge-2013").glob("*.hea"))
    paths = [path for path in paths if path.stem not in UNRELIABLE][::3]
    scores = dict.fromkeys([1000, *MOST_SE_LOST], BeatScore())
    for path in paths:
        reference_s = read_reference(path)
        for lead_uv in fetalbeat.read(path).samples_uv:
            for fs in scores:
                beats_s = fetalbeat.analyze(sampled_at(lead_uv, fs), fs).fetal_beats_s
                scores[fs] += score_beats(beats_s, reference_s)
    for fs, score in scores.items():
        print(f"{len(paths)} records at {fs} Hz: Se {score.se:.1f}, PPV {score.ppv:.1f}")
    for fs, most in MOST_SE_LOST.items():
        assert scores[fs].se >= scores[1000].se - most
        assert scores[fs].ppv >= 99
