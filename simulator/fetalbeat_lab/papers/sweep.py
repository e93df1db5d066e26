"""The double-clustering paper's Table 3: reconstruction against the share of sums kept."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fetalbeat.reconstruction.dictionaries import SCALES
from fetalbeat.reconstruction.sensing import Sensing
from fetalbeat.reconstruction.windows import solve_three
from fetalbeat.results import Floats
from fetalbeat_lab.papers.published import SNR_DB
from fetalbeat_lab.papers.records import read_record
from fetalbeat_lab.papers.table import Table
from fetalbeat_lab.scoring.fidelity import snr_db
from fetalbeat_wire import WINDOW
from fetalbeat_wire.matrix import random_rows


def build(data: Path) -> Iterator[Table]:
    """Solve the first minute of each record's first lead under each matrix."""
    leads = {name: read_record(data, name, seconds=60).leads_uv[0] for name in SNR_DB}
    rows = []
    for percent in SNR_DB["r01"]:
        sensing = random_sensing(percent)
        row = [f"{percent}%"]
        for name, lead_uv in leads.items():
            figures = zip(dictionary_snrs_db(sensing, lead_uv), SNR_DB[name][percent], strict=True)
            row += [f"{ours:.1f} ({theirs:.1f})" for ours, theirs in figures]
        rows.append(row)
    yield Table(
        "double-clustering, Table 3: SNR in dB by dictionary, with the published one in brackets",
        ["Sums kept", *(f"{name} {dictionary}" for name in leads for dictionary in SCALES)],
        rows,
    )


def random_sensing(percent: int) -> Sensing:
    """The random Φ that keeps so many sums for each hundred samples: at 75, the ``paper`` one."""
    rows = WINDOW * percent // 100
    return Sensing.from_columns(rows, *random_rows(rows))


def dictionary_snrs_db(sensing: Sensing, lead_uv: Floats) -> list[float]:
    """Send whole windows as a device does, each less its mean, and solve them."""
    phi = sensing.matrix()
    windows = lead_uv.reshape(-1, WINDOW)
    rebuilt = np.hstack([solve_three(sensing, phi @ (x - x.mean())) + x.mean() for x in windows])
    return [snr_db(lead_uv, row) for row in rebuilt]
