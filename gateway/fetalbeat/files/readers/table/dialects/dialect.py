"""What a program's own layout says about the table in it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from fetalbeat.files.readers.signal import Warn


@dataclass(frozen=True)
class Channel:
    """A column, as a header describes it."""

    label: str
    unit: str = ""
    is_ecg: bool = True
    """False if the header names another sensor."""
    is_wanted: bool = True
    """False for a column that is no signal at all."""


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """With no arguments, a plain table."""

    header_lines: int = 0
    channels: Sequence[Channel] = ()
    """The last columns. A time may come before them."""
    fs: float | None = None
    rewrite: Callable[[Iterable[str], Warn], Iterable[str]] = lambda lines, _: lines
    """Makes the lines those of a plain table, one for one. It may raise ValueError."""
