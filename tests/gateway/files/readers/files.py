"""A known signal, and writers that put it into files."""

import numpy as np

from fetalbeat.files.readers import read_recording


def tones(fs=1000, seconds=3, phase=0.0):
    """A signal in the fetal QRS's band, so that it is known exactly at every rate."""
    times = np.arange(round(seconds * fs)) / fs
    return 60 * np.sin(2 * np.pi * 7 * times + phase) + 25 * np.sin(2 * np.pi * 43 * times)


FIRST, SECOND = tones().round(1), tones(phase=2).round(1)


def opened(path, **options):
    """A recording, and the list that its warnings go to."""
    warnings = []
    return read_recording(path, warn=warnings.append, **options), warnings


def edf_bytes(channels, *, onsets=None, bdf=False, general=(), **overrides):
    """Data records of 1 s. `channels` maps a label to (rate, values in tenths of its unit).

    `general` and `overrides` replace header fields, to make the files that no library will write.
    """
    width = 3 if bdf else 2
    records = min(len(values) // rate for rate, values in channels.values())
    contents = [
        np.rint(values).astype("<i4").view("u1").reshape(-1, 4)[:, :width].reshape(records, -1)
        for _, values in channels.values()
    ]
    labels, rates = list(channels), [rate for rate, _ in channels.values()]
    if onsets:
        labels, rates = [*labels, "EDF Annotations"], [*rates, 10]
        stamps = b"".join(f"+{at}\x14\x14".encode().ljust(10 * width, b"\0") for at in onsets)
        contents.append(np.frombuffer(stamps, "u1").reshape(records, -1))
    head = {
        "version": (8, b"\xffBIOSEMI" if bdf else "0"),
        "identity": (160, "X X X X"),
        "start": (16, "01.01.2000.00.00"),
        "bytes": (8, 256 * (len(labels) + 1)),
        "kind": (44, "EDF+D" if onsets else ""),
        "records": (8, records),
        "duration": (8, 1),
        "signals": (4, len(labels)),
    }
    each = {
        "label": (16, labels),
        "transducer": (80, ""),
        "unit": (8, "uV"),
        "low": (8, -3000),
        "high": (8, 3000),
        "digital_low": (8, -30000),
        "digital_high": (8, 30000),
        "filters": (80, ""),
        "rate": (8, rates),
        "reserved": (32, ""),
    }
    fields = [(size, dict(general).get(name, value)) for name, (size, value) in head.items()]
    for name, (size, usual) in each.items():
        value = overrides.get(name, usual)
        fields += [(size, v) for v in (value if isinstance(value, list) else [value] * len(labels))]
    header = b"".join(
        (value if isinstance(value, bytes) else str(value).encode()).ljust(size)
        for size, value in fields
    )
    return header + np.hstack(contents).tobytes()


def write_wfdb(folder, name, leads, *, fs=1000, gain="10/uV", length=True):
    """Format 16, from a label to µV with NaN for invalid. Return the record's path."""
    samples = np.nan_to_num(np.column_stack(list(leads.values())) * 10, nan=-32768)
    (folder / f"{name}.dat").write_bytes(np.rint(samples).astype("<i2").tobytes())
    lines = [f"{name} {len(leads)} {fs} {len(samples) if length else ''}"]
    lines += [f"{name}.dat 16 {gain} 16 0 0 0 0 {label}" for label in leads]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / name


def saved(folder, lines, name="belt.txt"):
    """A text file of these lines, with the ends that a serial port gives them."""
    path = folder / name
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    return path


def with_gaps(samples, *gaps):
    """The samples, with NaN in each of these slices or lists of positions."""
    samples = np.array(samples, dtype=float)
    for gap in gaps:
        samples[gap] = np.nan
    return samples


def told(warnings, text):
    """Whether some warning holds this text."""
    return any(text in warning for warning in warnings)
