"""Open a text file in whatever encoding it has."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from fetalbeat.files.readers.signal import RecordingError

_HEAD_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the table as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the table as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"MATLAB": "a MATLAB file with no WFDB header. Save the signal as CSV",
    b"\x93NUMPY": "a NumPy array. Save it as CSV, or pass it to fetalbeat.analyze",
}


def open_text(path: Path) -> TextIO:
    """Open the file for reading. Numbers are ASCII, so a wrong guess can spoil only a label."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    for start, what in _NOT_TEXT.items():
        if head.startswith(start):
            raise RecordingError(f"{path} is {what}.")
    encoding = _encoding(head)
    text = head.decode(encoding, "replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text.rstrip("\0"))) > len(text) / 100:
        if path.suffix.lower() == ".dat":
            raise RecordingError(f"{path} needs its WFDB header {path.stem}.hea, which is missing.")
        raise RecordingError(f"{path} is not a WFDB header, an EDF or BDF file, or a text table.")
    return path.open(encoding=encoding, errors="replace")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        if len(re.findall(r"[0-9]", head.decode(encoding, "replace"))) > len(head) / 8:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    if not re.search(rb"[\x80-\xff]{3}", head):  # a lone µ or é: too little to guess from
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(b"\n".join(line for line in head.splitlines() if not line.isascii())).best()
    keeps_digits = guess and b"0,1\n".decode(guess.encoding, "replace") == "0,1\n"
    return guess.encoding if guess and keeps_digits else "cp1252"
