"""EDF+: the ECG and both rates as signals; beats, events and the ECG's gaps as annotations.

edfio writes only a whole recording from memory, so the header and the records are laid out here.
The header gives each lead's range and the room for annotations, which are known only once the whole
ECG has been seen. Until then the ECG waits in a temporary file.
"""

import heapq
import math
import tempfile
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from fetalbeat.files.export.contents import ECG_FS, NOTICE, PIECE_S, Contents
from fetalbeat.files.export.spool import Spool
from fetalbeat.results import Floats
from fetalbeat.trace.conventions import SAMPLES_PER_S

_YEARS = range(1985, 2085)  # all that the header's two digits can mean
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MOST_BPM = 300
_COUNTS_PER_BPM = 10
_BLOCK = 256  # bytes of header for the file, and for each signal
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of a signal's block
_LONGEST_CODE = 72  # the most that EDFlib reads: the patient's field holds three more words
_SIXTEEN_BITS = (-32768, 32767)

_Annotation = tuple[float, float | None, str]  # onset, duration and text


@dataclass(frozen=True)
class _Signal:
    label: str
    per_second: int
    unit: str = ""
    physical: tuple[int, int] = _SIXTEEN_BITS
    digital: tuple[int, int] = _SIXTEEN_BITS
    transducer: str = ""

    def fields(self) -> tuple[object, ...]:
        ranges = (*self.physical, *self.digital)
        return (self.label, self.transducer, self.unit, *ranges, "", self.per_second, "")

    def counts(self, values: Floats) -> np.ndarray:
        """A row for each second."""
        gain = (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])
        counts = np.round((values - self.physical[0]) / gain) + self.digital[0]
        return counts.clip(*self.digital).astype("<i2").reshape(-1, self.per_second)


def pieces(contents: Contents) -> Generator[bytes, None, None]:
    """Whole seconds. EDF has no invalid value: a gap in a rate is 0, as on a CTG monitor."""
    seconds = math.ceil(contents.fhr_bpm.size / SAMPLES_PER_S)
    moment = contents.moment(contents.start_s)
    moment = moment if moment and moment.year in _YEARS else None
    with tempfile.TemporaryFile() as file:
        spool = Spool(file, contents.leads, seconds)
        # The first block is let out meanwhile, so that a client or a proxy does not give up.
        opening, sent = _opening(contents, moment, seconds), 0
        for share in spool.fill(iter(contents.ecg_uv)):
            due = math.ceil(share * len(opening))
            yield opening[sent:due]
            sent = due

        offset_s = moment.microsecond / 1e6 if moment else 0.0
        longest = 0
        for second, text in enumerate(_texts(contents, spool, seconds, offset_s)):
            longest = max(longest, len(text))
            if second % 3600 == 0:
                yield b""
        leads = [
            _Signal(f"ECG {name}", ECG_FS, "uV", range_uv, transducer=NOTICE)
            for name, range_uv in zip(contents.lead_names, spool.ranges_uv(), strict=True)
        ]
        rates = [
            _Signal(name, SAMPLES_PER_S, "bpm", (0, _MOST_BPM), (0, _MOST_BPM * _COUNTS_PER_BPM))
            for name in ("FHR", "MHR")
        ]
        notes = _Signal("EDF Annotations", math.ceil(longest / 2))
        columns = zip(*(signal.fields() for signal in (*leads, *rates, notes)), strict=True)
        yield b"".join(
            _field(value, width)
            for column, width in zip(columns, _FIELD_WIDTHS, strict=True)
            for value in column
        )

        texts = _texts(contents, spool, seconds, offset_s)
        for first in range(0, seconds, PIECE_S):
            count = min(PIECE_S, seconds - first)
            rows = [
                signal.counts(np.nan_to_num(lead_uv, nan=sum(signal.physical) / 2))
                for signal, lead_uv in zip(leads, spool.read(count), strict=True)
            ]
            for signal, rate_bpm in zip(rates, (contents.fhr_bpm, contents.mhr_bpm), strict=True):
                part = rate_bpm[first * SAMPLES_PER_S :][: count * SAMPLES_PER_S].round(1)
                part = np.pad(np.nan_to_num(part), (0, count * SAMPLES_PER_S - part.size))
                rows.append(signal.counts(part))
            room = 2 * notes.per_second
            yield b"".join(
                row.tobytes() + next(texts).ljust(room, b"\0") for row in np.hstack(rows)
            )


def _opening(contents: Contents, moment: datetime | None, seconds: int) -> bytes:
    """The header's first block."""
    signals = contents.leads + 3
    code = contents.ascii_label or "X"
    if len(code) > _LONGEST_CODE:
        code = code[: _LONGEST_CODE - 3] + "..."
    date = f"{moment:%d}-{_MONTHS[moment.month - 1]}-{moment:%Y}" if moment else "X"
    fields = (
        (0, 8),
        (f"{code} X X X", 80),
        (f"Startdate {date} X X fetalbeat", 80),
        (f"{moment or datetime(_YEARS[0], 1, 1):%d.%m.%y%H.%M.%S}", 16),
        (_BLOCK * (1 + signals), 8),
        ("EDF+C", 44),
        (seconds, 8),
        (1, 8),
        (signals, 4),
    )
    return b"".join(_field(value, width) for value, width in fields)


def _field(value: object, width: int) -> bytes:
    return str(value).ljust(width).encode("ascii")


def _texts(contents: Contents, spool: Spool, seconds: int, offset_s: float) -> Iterator[bytes]:
    """Each second's annotations, after the empty one that gives its time."""
    ahead = _annotations(contents, spool)
    waiting = next(ahead, None)
    for second in range(seconds):
        listed: list[_Annotation] = [(second, None, "")]
        while waiting and (waiting[0] < second + 1 or second == seconds - 1):
            listed.append(waiting)
            waiting = next(ahead, None)
        text = ""
        for onset_s, length_s, words in listed:
            length = "" if length_s is None else f"\x15{_decimal(length_s)}"
            text += f"+{_decimal(onset_s + offset_s)}{length}\x14{words}\x14\0"
        yield text.encode("ascii")


def _decimal(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _annotations(contents: Contents, spool: Spool) -> Iterator[_Annotation]:
    """All of them, in the order of their onsets."""

    def beats(beats_s: Floats, text: str) -> Iterator[_Annotation]:
        return ((float(at_s), None, text) for at_s in (beats_s - contents.start_s).round(3))

    def gaps(lead: int) -> Iterator[_Annotation]:
        text = "ECG gap" if contents.leads == 1 else f"ECG gap {contents.lead_names[lead]}"
        return ((start / ECG_FS, (stop - start) / ECG_FS, text) for start, stop in spool.gaps[lead])

    extents = ((*contents.extent_s(event), event.label) for event in contents.events)
    return heapq.merge(
        beats(contents.fetal_beats_s, "fetal QRS"),
        beats(contents.maternal_beats_s, "maternal QRS"),
        ((start_s, end_s - start_s, text) for start_s, end_s, text in extents),
        *map(gaps, range(contents.leads)),
        key=lambda annotation: annotation[0],
    )
