"""`synthetic:240` where the fetus runs at twice the mother's rate, so every other beat hides."""

import numpy as np
import pytest

from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import FS
from tests.accuracy.made import shares
from tests.accuracy.material import live


@pytest.mark.parametrize("start_s", [0, 12_120])
def test_no_second_is_halved(start_s):
    made = pregnancy(240 * 60)
    readings = live(made.read(start_s * FS, (start_s + 180) * FS)).readings
    right, wrong = shares(readings, made.fetal_beats_s - start_s)
    assert wrong == 0
    assert right >= 0.9
    trace_bpm = np.concatenate([reading.fhr_trace_bpm for reading in readings]).astype(float)
    assert np.nanmax(trace_bpm) > 160
    assert np.nanmin(trace_bpm) > 100
