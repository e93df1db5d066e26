"""Serial logs, counters and clocks."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.files.readers import RecordingError, read_recording
from tests.gateway.files.readers.files import FIRST, SECOND, opened, saved, told, with_gaps

COUNTS, OTHER = (np.rint(512 + lead).astype(int) for lead in (FIRST, SECOND))


def monitor_time(n):
    return f"09:30:{10 + (n - n % 32) / 1000:06.3f}"  # the lines come in bursts


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        ("ECG:{a}", ("ECG",)),
        (">ecg:{a}", ("ecg",)),
        ("Raw ECG = {a}", ("Raw ECG",)),
        ("ECG:{a},Chest:{b}", ("ECG", "Chest")),
        ("ECG: {a} Chest: {b}", ("ECG", "Chest")),
        (">ECG:{a}\r\n>Chest:{b}", ("ECG", "Chest")),
        ("{n}\tECG:{a}", ("ECG",)),
        ("{clock} -> {a}", ("signal 1",)),
        ("{clock} -> {a},{b}", ("signal 1", "signal 2")),
        ("[{clock}] ECG:{a}", ("ECG",)),
    ],
)
def test_a_serial_log_gives_its_labelled_values(tmp_path, line, labels):
    rows = [line.format(n=n, clock=monitor_time(n), a=a, b=OTHER[n]) for n, a in enumerate(COUNTS)]
    boot = ["rst:0x1 (POWERON_RESET),boot:0x13", "entry 0x400805e4", "Starting"]
    recording = read_recording(saved(tmp_path, boot + rows), fs=1000)
    assert recording.labels == labels
    assert_array_equal(recording.lead(0), COUNTS)
    assert_array_equal(recording.lead(len(labels) - 1), [COUNTS, OTHER][len(labels) - 1])


def test_an_occasional_line_with_another_label_is_no_sample(tmp_path):
    rows = [f"ECG:{a}" + "\nBPM:72" * (n % 500 == 9) for n, a in enumerate(COUNTS)]
    recording, warnings = opened(saved(tmp_path, rows), fs=1000)
    assert_array_equal(recording.lead(0), COUNTS)
    assert told(warnings, "6 lines are skipped, for want of the usual labels")


@pytest.mark.parametrize("off", ["!", "Leads off!", '"!"'])
def test_leads_may_be_off_for_most_of_a_log(tmp_path, off):
    recording, warnings = opened(saved(tmp_path, ["ready", *[off] * 9000, *COUNTS]), fs=1000)
    assert_array_equal(recording.lead(0), np.append(np.full(9000, np.nan), COUNTS))
    assert told(warnings, "9000 lines say that the leads were off")


def test_the_times_say_how_long_the_leads_were_off(tmp_path):
    rows = [f"{5000 + n},{a}" for n, a in enumerate(COUNTS)]
    rows[1000:1500] = ["!"] * 1700  # the loop runs faster with nothing to convert
    lead = read_recording(saved(tmp_path, ["ms,ecg", *rows])).lead(0)
    assert_array_equal(lead, with_gaps(COUNTS, slice(1000, 1500)))


@pytest.mark.parametrize(
    ("stamped", "plain", "at"),
    [("{t},{a}", "{a}", 0), ("{t} {a}", "{a}", 0), ("{a};{t}", "{a}", 0), ("{t},{a}", ",{a}", 24)],
)
def test_a_packet_may_have_one_time_on_its_first_row_or_its_last(tmp_path, stamped, plain, at):
    rows = [
        (stamped if n % 25 == at else plain).format(t=n + 900, a=a) for n, a in enumerate(COUNTS)
    ]
    recording, warnings = opened(saved(tmp_path, rows[:500] + rows[550:]))
    assert_array_equal(recording.lead(0), with_gaps(COUNTS, slice(500, 550)))
    assert told(warnings, "2832 rows have no time")
    assert told(warnings, "jumps over 50 rows")


def test_a_counter_shows_the_losses_that_a_hosts_clock_blurs(tmp_path):
    lost = np.arange(3000) % 97 == 50
    rows = [f"{n % 256}.0, {a}, {monitor_time(n)}" for n, a in enumerate(COUNTS) if not lost[n]]
    head = ["%Sample Rate = 1000 Hz", "Sample Index, EXG Channel 0, Timestamp (Formatted)"]
    lead = read_recording(saved(tmp_path, head + rows)).lead(0)
    assert_array_equal(lead, with_gaps(COUNTS, lost))


@pytest.mark.parametrize("column", ["sample", "time (s)"])
def test_a_third_of_the_rows_may_be_lost(tmp_path, column):
    lost = np.random.default_rng(0).random(3000) < 0.33
    lost[[0, -1]] = False
    stamps = np.arange(3000) / (1 if column == "sample" else 500)
    rows = [f"{stamps[n]:.3f},{a}" for n, a in enumerate(COUNTS) if not lost[n]]
    recording, warnings = opened(saved(tmp_path, [f"{column},ecg", *rows]), fs=500)
    assert_array_equal(recording.as_sampled(0), with_gaps(COUNTS, lost))
    assert told(warnings, f" {lost.sum()} rows")


def test_a_counter_that_starts_again_makes_no_gap(tmp_path):
    rows = [f"{n if n < 1700 else n - 1700},{a}" for n, a in enumerate(COUNTS)]
    recording, warnings = opened(saved(tmp_path, ["sample,ecg", *rows]), fs=1000)
    assert_array_equal(recording.lead(0), COUNTS)
    assert told(warnings, "goes back at 1 rows")


@pytest.mark.parametrize("name", ["ms", "sample"])
@pytest.mark.parametrize("garbled", ["540,5", "5400054001,511"])
def test_a_garbled_line_is_a_gap_of_one_row(tmp_path, name, garbled):
    rows = [garbled if n == 1000 else f"{53_000 + n},{a}" for n, a in enumerate(COUNTS)]
    recording, warnings = opened(saved(tmp_path, [f"{name},ecg", *rows]), fs=1000)
    assert_array_equal(recording.lead(0), with_gaps(COUNTS, [1000]))
    assert told(warnings, "1 rows have a garbled time or count")


def test_a_blank_line_among_single_values_is_counted(tmp_path):
    recording, warnings = opened(saved(tmp_path, [*COUNTS[:900], "", *COUNTS[900:]]), fs=1000)
    assert_array_equal(recording.lead(0), COUNTS)
    assert told(warnings, "1 lines with no sample are skipped")


@pytest.mark.parametrize("levels", [2, 9])
def test_a_digital_column_keeps_its_number_but_is_never_analysed(tmp_path, levels):
    rows = [f"{n % 16} {n // 300 * 5 % levels} {a}" for n, a in enumerate(COUNTS)]
    recording = read_recording(saved(tmp_path, rows), fs=1000)
    assert recording.select() == recording.select("2") == (1,)
    with pytest.raises(RecordingError, match="signal 1 only switches between levels"):
        recording.select("1")


@pytest.mark.parametrize("title", [[], ["Belt 7,ward 2"]])
@pytest.mark.parametrize(
    ("header", "label", "gain"),
    [
        ("ms,ecg", "ecg", 1),
        ("millis,Abdomen (mV)", "Abdomen", 1000),
        ("ms,Bauch_mV", "Bauch", 1000),
    ],
)
def test_a_name_that_is_a_unit_is_still_a_name(tmp_path, title, header, label, gain):
    rows = [f"{n},{a / gain}" for n, a in enumerate(COUNTS)]
    recording, warnings = opened(saved(tmp_path, [*title, header, *rows]))
    assert recording.labels == (label,)
    assert_array_equal(recording.lead(0).round(6), COUNTS)
    assert len(warnings) == (gain == 1)


def test_a_wrong_time_column_yields_only_to_ignore_time(tmp_path):
    path = saved(tmp_path, [f"{n / 500}\t{a}" for n, a in enumerate(COUNTS)])
    recording, warnings = opened(path, fs=1000)
    assert recording.duration_s == 6
    assert told(warnings, "add --ignore-time")
    assert_array_equal(read_recording(path, fs=1000, ignore_time=True).lead(0), COUNTS)
    with pytest.raises(RecordingError, match="--ignore-time needs the true rate"):
        read_recording(path, ignore_time=True)


def test_fs_still_overrides_times_that_give_less_than_the_full_rate(tmp_path):
    path = saved(tmp_path, [f"{n / 200},{a}" for n, a in enumerate(COUNTS)])
    assert read_recording(path).rate(0) == 200
    assert_array_equal(read_recording(path, fs=1000).lead(0), COUNTS)


def test_a_rate_in_a_title_serves_unless_fs_is_given(tmp_path):
    path = saved(tmp_path, ["# Sampling rate: 0.5 kHz", "ecg", *COUNTS])
    assert (read_recording(path).rate(0), read_recording(path, fs=1000).rate(0)) == (500, 1000)
