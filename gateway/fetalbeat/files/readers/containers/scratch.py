"""Room for what is unpacked, and the limit on it."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fetalbeat.files.readers.signal import RecordingError

_MOST_BYTES = 2_000_000_000  # a day of times and values at 1 kHz, as text
_ALWAYS_BYTES = 250_000_000
_MOST_RATIO = 100  # a real signal packs about fivefold, and a bomb a thousandfold
_MOST_LISTED = 12


class Scratch:
    """A folder that is made when it is first needed, and removed when this object goes."""

    def __init__(self) -> None:
        self.root: Path | None = None

    def folder(self) -> Path:
        """A new, empty folder."""
        if self.root is None:
            self.root = Path(tempfile.mkdtemp(prefix="fetalbeat-"))
            weakref.finalize(self, shutil.rmtree, self.root, ignore_errors=True)
        return Path(tempfile.mkdtemp(dir=self.root))


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a file that unpacks to so many bytes, if they are too many."""
    most = min(max(_ALWAYS_BYTES, _MOST_RATIO * path.stat().st_size), _MOST_BYTES)
    if size > most:
        raise RecordingError(
            f"{path} unpacks to over {most / 1e6:.0f} MB, the limit for a file of its size. "
            "Unpack it first, or split it into shorter files."
        )


def choose(
    path: Path, kind: str, names: Sequence[str], likely: Sequence[str], wanted: str | None
) -> str:
    """The one of ``names`` that is wanted, or else the only likely one."""
    if wanted is None and len(likely) == 1:
        return likely[0]
    if wanted is not None and wanted in names:
        return wanted
    listed = (likely if wanted is None else ()) or names
    listing = ", ".join(listed[:_MOST_LISTED]) + (", …" if len(listed) > _MOST_LISTED else "")
    if wanted is not None:
        raise RecordingError(f"{path} has no {kind} {wanted!r}. It has: {listing or 'none'}.")
    if not likely:
        holds = f" It has: {listing}." if names else ""
        raise RecordingError(f"{path} has no {kind} that could be the signal.{holds}")
    raise RecordingError(
        f"{path} has several {kind}s that could be the signal: {listing}. Choose one with --array."
    )


@contextmanager
def explained(path: Path, kind: str) -> Iterator[None]:
    """Name the file, whatever a library runs into: each raises a dozen kinds for a damaged one."""
    try:
        yield
    except RecordingError:
        raise
    except MemoryError:
        raise RecordingError(
            f"{path} does not fit in memory. Split it into shorter files."
        ) from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise RecordingError(
                f"{error.filename or path} cannot be read: {error.strerror}."
            ) from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise RecordingError(f"{path} is not a valid {kind}: {cause}") from None
