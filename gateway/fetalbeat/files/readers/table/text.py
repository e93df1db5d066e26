"""Open a text file in whatever encoding it has."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from fetalbeat.files.readers.signal import RecordingError

_HEAD_BYTES = 1 << 16
_MAX_LINE_CHARS = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def open_text(path: Path) -> TextIO:
    """Open the file for reading. Numbers are ASCII, so a wrong guess can spoil only a label."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = _encoding(head)
    text = head.decode(encoding, "replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text.rstrip("\0"))) > len(text) / 100:
        if path.suffix.lower() == ".dat":
            raise RecordingError(f"{path} needs its WFDB header {path.stem}.hea, which is missing.")
        raise RecordingError(
            f"{path} is not a WFDB header, a table, or an EDF, MATLAB, NumPy or WAV file."
        )
    return path.open(encoding=encoding, errors="replace")


def read_lines(path: Path) -> Iterator[str]:
    """The file's lines, without their ends. No line is held in memory past a limit."""
    rest = ""
    with open_text(path) as file:
        for block in iter(partial(file.read, _MAX_LINE_CHARS), ""):
            # A logger that loses power may leave its file padded with NULs.
            *lines, rest = (rest + block.replace("\0", "")).split("\n")
            if len(rest) >= _MAX_LINE_CHARS:
                raise RecordingError(
                    f"{path} has a line of over {_MAX_LINE_CHARS} characters. Transpose it: "
                    "a table needs one row for each sample, and one column for each lead."
                )
            yield from lines
    if rest:
        yield rest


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
