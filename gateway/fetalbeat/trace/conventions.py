"""The figures by which clinicians read a trace (FIGO 2015, NICHD)."""

from fetalbeat.results import TRACE_PERIOD_S

SAMPLES_PER_S = round(1 / TRACE_PERIOD_S)

NORMAL_BPM = (110, 160)

BASELINE_WINDOW_S = 600
BASELINE_NEEDS_S = 120  # of rate outside events, within that window

EVENT_BPM = 15  # an acceleration or deceleration strays this far from the baseline,
EVENT_S = 15  # and lasts this long
PROLONGED_S = 180
RATE_SHIFT_S = 600  # what lasts longer is no event, but a new baseline
