"""The text that OpenSignals, AcqKnowledge, LabChart and rdsamp write."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fetalbeat.files.readers import RecordingError, read_recording
from tests.gateway.files.readers.files import FIRST, SECOND, opened, saved, told, with_gaps

PAIRS = list(enumerate(zip(FIRST / 1000, SECOND / 1000, strict=True)))


def test_opensignals_gives_its_rate_its_labels_and_its_lost_rows(tmp_path):
    def device(position, sensors, labels):
        columns = ["nSeq", "I1", "O1", *(f"A{n + 1}" for n in range(len(labels)))]
        described = {"sensor": sensors, "label": labels, "column": columns, "position": position}
        return described | {"sampling rate": 1000, "convertedValues": 1}

    devices = {
        "20:16": device(1, ["ECG"], ["low"]),
        "20:15": device(0, ["EDA", "ECG"], ["A1", "A2"]),
    }
    head = [
        "# OpenSignals Text File Format. Version 1",
        f"# {json.dumps(devices)}",
        "# EndOfHeader",
    ]
    rows = [f"{n % 16}\t{n // 400 % 2}\t0\t{b}\t{a}\t{n % 16}\t1\t0\t{b}\t" for n, (a, b) in PAIRS]
    recording, warnings = opened(saved(tmp_path, head + rows[:700] + rows[705:]))
    assert (recording.labels, recording.select()) == (("A1", "A2", "low"), (1, 2))
    assert_allclose(recording.lead(1), with_gaps(FIRST, slice(700, 705)))
    assert len(warnings) == 1
    assert told(warnings, "nSeq skips 5 rows")


@pytest.mark.parametrize(
    ("top", "row"),
    [
        (["sec\tCH1\tCH2\t", "\t3000\t3000\t"], lambda n, a, b: f"{n / 1000}\t{a}\t{b}\t"),
        (
            ["min,CH1,CH2,", ",3000 samples,3000 samples,"],
            lambda n, a, b: f"{n / 6e4:.3g},{a},{b},",
        ),
        (["milliSec CH0 CH1", "3000 3000"], lambda n, a, b: f"{n},{a},{b}"),
        (["CH1\tCH40\t", "3000\t3000\t"], lambda _, a, b: f"{a}\t{b}\t"),
        ([], lambda _, a, b: f"{a},{b}"),
    ],
    ids=["seconds", "minutes", "milliseconds", "no time", "no row of channels"],
)
def test_biopac_gives_its_rate_names_and_units(tmp_path, top, row):
    head = ["belt.acq", "Recording on: 2026-02-21 11:05:38.634", "1.000000 msec/sample"]
    head += ["2 channels", "ECG (.5 - 35 Hz), left", "mV", "Cuff", "mmHg", *top]
    recording, warnings = opened(saved(tmp_path, head + [row(n, a, b) for n, (a, b) in PAIRS]))
    assert (recording.labels, recording.select()) == (("ECG (.5 - 35 Hz), left", "Cuff"), (0,))
    assert_allclose(recording.lead(0), FIRST)
    assert warnings == []


def labchart_block(start_s, pairs, *, interval="0.001 s", unit="mV", timed=True, dated=True):
    gain = {"mV": 1, "V": 1e-3}[unit]
    return [
        f"Interval=\t{interval}",
        *[f"ExcelDateTime=\t{45323.5 + start_s / 86_400:.16e}\t01/02/2024 12:00:00"] * dated,
        "TimeFormat=\tStartOfBlock",
        "DateFormat=\t",
        "ChannelTitle=\tAbdomen\tCuff",
        f"Range=\t2.000 {unit}\t10.000 V",
        "UnitName=\t*\tmmHg",
        *(
            f"{row / 1000}\t" * timed + f"{a * gain}\t{b}" + "\t#* she moved" * (row == 40)
            for row, (_, (a, b)) in enumerate(pairs)
        ),
    ]


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("timed", [True, False])
def test_labcharts_blocks_keep_their_times_and_units(tmp_path, decimal, timed):
    lines = labchart_block(0, PAIRS[:1000], timed=timed)
    lines += labchart_block(1.5, PAIRS[1500:], unit="V", timed=timed)
    recording, warnings = opened(saved(tmp_path, [line.replace(".", decimal) for line in lines]))
    assert (recording.labels, recording.select()) == (("Abdomen", "Cuff"), (0,))
    assert_allclose(recording.lead(0), with_gaps(FIRST, slice(1000, 1500)))
    assert len(warnings) == 1
    assert told(warnings, "jumps over 500 rows")


def test_labcharts_blocks_with_no_start_are_joined_with_a_warning(tmp_path):
    lines = labchart_block(0, PAIRS[:900], dated=False) + labchart_block(
        0, PAIRS[900:], dated=False
    )
    recording, warnings = opened(saved(tmp_path, lines))
    assert_allclose(recording.lead(0), FIRST)
    assert told(warnings, "1 blocks have no later start")


def test_labcharts_blocks_must_share_a_rate(tmp_path):
    lines = labchart_block(0, PAIRS) + labchart_block(9, PAIRS, interval="2 ms")
    with pytest.raises(RecordingError, match=r"belt\.txt: its blocks differ in rate"):
        read_recording(saved(tmp_path, lines))


@pytest.mark.parametrize(
    ("head", "row", "fs"),
    [
        (["'sample interval','I','II'", "'0.00277778 sec','mV','mV'"], "{},{},{}", 360),
        (["sample interval\t  I\t II", "  (0.002 sec)\t(mV)\t(mV)"], "{:15}\t{}\t{}", 500),
        (["sample interval    I   II", "  (0.001 sec) (mV) (mV)"], "{:15} {} {}", 1000),
    ],
)
def test_rdsamp_gives_its_rate_as_the_unit_of_its_counter(tmp_path, head, row, fs):
    recording, warnings = opened(saved(tmp_path, head + [row.format(n, *ab) for n, ab in PAIRS]))
    assert (recording.labels, recording.rate(0), warnings) == (("I", "II"), fs, [])
    assert_allclose(np.stack([recording.as_sampled(n) for n in (0, 1)]), [FIRST, SECOND])
