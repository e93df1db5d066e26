"""Fetal heart rate from abdominal ECG. For research; not a medical device.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from fetalbeat.results import Analysis, Reading, Status

if TYPE_CHECKING:
    from fetalbeat.files.readers.whole import read
    from fetalbeat.library import Monitor, analyze

__all__ = ["Analysis", "Monitor", "Reading", "Status", "analyze", "read"]


def __getattr__(name: str) -> object:
    # Importing the store or the settings must not load the signal chain, and Numba with it.
    if name in ("Monitor", "analyze"):
        from fetalbeat import library

        return getattr(library, name)
    if name == "read":
        from fetalbeat.files.readers.whole import read

        return read
    raise AttributeError(f"module 'fetalbeat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
