"""Events against the annotations of Romagnoli et al. Run with -s to see the figures."""

import csv
from collections import defaultdict

import numpy as np
import pytest
import wfdb

from fetalbeat.trace.events import find_events


def matches(found, reference):
    """How many spans pair off, one to one, by any overlap."""
    unpaired = sorted(reference)
    for start, end in found:
        partner = next((span for span in unpaired if span[0] < end and start < span[1]), None)
        if partner:
            unpaired.remove(partner)
    return len(reference) - len(unpaired)


@pytest.mark.parametrize(
    ("kind", "code", "floor"), [("deceleration", "DEC", 0.70), ("acceleration", "ACC", 0.42)]
)
def test_events_agree_with_the_annotations(data, kind, code, floor):
    reference = defaultdict(list)
    with (data / "ctu-uhb/events.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            if row["event"] == code:  # one with no end runs to the end of its record
                span = int(row["start_sample"]) / 4, float(row["end_sample"] or "inf") / 4
                reference[row["record"]].append(span)

    headers = sorted((data / "ctu-uhb").glob("*.hea"))
    paired = marked = annotated = 0
    for header in headers:
        bpm = wfdb.rdrecord(header.with_suffix(""), channel_names=["FHR"]).p_signal[:, 0]
        events = find_events(np.where(bpm > 0, bpm, np.nan))
        found = [(event.start_s, event.end_s) for event in events if event.kind == kind]
        paired += matches(found, reference[header.stem])
        marked += len(found)
        annotated += len(reference[header.stem])

    f1 = 2 * paired / (marked + annotated)
    print(
        f"\n{kind}s in {len(headers)} records: {annotated} annotated, {marked} found,"
        f" {paired} paired; Se {paired / annotated:.2f}, PPV {paired / marked:.2f}, F1 {f1:.3f}"
    )
    assert f1 >= floor
