"""One lead, written in every mix of layouts and mishaps, comes back in place."""

import gzip
import random
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fetalbeat.files.readers.table import chunks
from tests.gateway.files.readers.files import opened, tones

SAMPLES = 2400
PACKET = 20
# The name, and the cell of sample n at a rate; None where a row has none.
CLOCKS = {
    "none": (None, None),
    "seconds": ("seconds", lambda n, fs: f"{12 + n / fs:.3f}"),
    "millis": ("ms", lambda n, fs: str(53_000 + n * 1000 // fs)),
    "micros that wrap": ("micros", lambda n, fs: str((2**32 - 700_000 + n * 10**6 // fs) % 2**32)),
    "once a packet": (
        "timestamp",
        lambda n, fs: "" if n % PACKET else str(1_700_000_000_000 + n * 1000 // fs),
    ),
    "repeated in a packet": ("time", lambda n, fs: f"{100 + (n - n % PACKET) / fs:.3f}"),
    "counter": ("sample", lambda n, _: str(7000 + n)),
    "byte": ("Sample Index", lambda n, _: str(n % 256)),
    "counter from 1": ("seq", lambda n, _: str(n % 200 + 1)),
    "counter that wraps once": ("cnt", lambda n, _: str((64_500 + n) % 65_536)),
    "packet counter": ("packet", lambda n, _: str(n // PACKET % 32)),
}
IN_PACKETS = ("once a packet", "repeated in a packet", "packet counter")


def write(rng):
    """Lines, the rate, the lead that they hold, and the counts that must be reported."""
    clock = rng.choice(list(CLOCKS))
    name, stamp = CLOCKS[clock]
    fs = rng.choice([250, 500, 1000])
    lead = np.rint(512 + tones(fs, SAMPLES / fs) + [rng.gauss(0, 2) for _ in range(SAMPLES)])
    separator = rng.choice([",", ";", "\t", ", "] + [" "] * (clock != "once a packet"))
    top = rng.choice(["names", "banner and names", "banner", "nothing", "labels"])
    is_flagged = stamp is not None and rng.random() < 0.3

    def line(n):
        cells = {name: stamp(n, fs)} if stamp else {}
        cells |= {"ecg": f"{lead[n]:.0f}"} | ({"led": str(n // 300 % 2)} if is_flagged else {})
        is_labelled = top == "labels" and clock != "once a packet"
        return separator.join(f"{k}:{v}" if is_labelled else v for k, v in cells.items())

    lines, counts = {n: line(n) for n in range(SAMPLES)}, []
    mishap = rng.choice(["none", "lost rows", "off at the start", "off", "cut start", "cut end"])
    if mishap == "lost rows" and stamp:
        size = PACKET if clock in IN_PACKETS else rng.choice([1, 3, PACKET])
        starts = rng.sample(range(10, SAMPLES // size - 10, 2), rng.choice([1, 8]) * PACKET // size)
        lost = [start * size + n for start in starts for n in range(size)]
        lines = {n: text for n, text in lines.items() if n not in set(lost)}
        lead[lost], counts = np.nan, [len(lost)]
    elif mishap.startswith("off"):
        start, count = 0 if "start" in mishap else 30 * PACKET, rng.choice([2, 25]) * PACKET
        lines |= dict.fromkeys(range(start, start + count), "!")
        lead[start : start + count], counts = np.nan, [count]
    rows = list(lines.values())
    is_bare = "names" not in top and (stamp or top != "banner")  # a banner could name one column
    if mishap == "cut start" and clock in ("none", "seconds", "millis") and is_bare:
        rows.insert(0, rows[0][rng.randrange(1, len(rows[0]) - 1 if stamp else 3) :].lstrip(" "))
        rows[0] = rows[0][1:] if top == "labels" and re.match(r"\w*:", rows[0]) else rows[0]
        counts = [1] if re.fullmatch(r"[\d.]+([^\d:]+\d+)*", rows[0]) else []
    elif mishap == "cut end" and not is_flagged:
        rows.append(rows[-1][: -rng.choice([1, 2])])
        counts = [1]
    heading = separator.join(
        [name.replace(" ", "_"), "ecg", *["led"] * is_flagged] if stamp else ["ecg"]
    )
    above = ["logger ready"] * ("banner" in top) + [heading] * ("names" in top)
    return above + rows, fs, lead, counts


@pytest.mark.parametrize(
    "seeds", [range(start, start + 50) for start in range(0, 150, 50)], ids=str
)
def test_every_sample_keeps_its_place_and_every_mishap_is_counted(tmp_path, monkeypatch, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        lines, fs, lead, counts = write(rng)
        monkeypatch.setattr(chunks, "_CHUNK_LINES", rng.choice([1100, 50_000]))
        content = rng.choice(["\n", "\r\n"]).join(lines).encode(rng.choice(["utf-8", "utf-16"]))
        path = tmp_path / f"seed-{seed}.log"
        path.write_bytes(gzip.compress(content, 1) if rng.random() < 0.2 else content)

        recording, warnings = opened(path, fs=fs)
        (index,) = recording.select()
        said = " ".join(warning.partition(": ")[2] for warning in warnings)
        assert recording.rate(index) == fs, path
        assert_array_equal(recording.as_sampled(index), lead, err_msg=str(path))
        for count in counts:
            assert re.search(rf"\b{count} (rows?|lines)\b", said), path
