"""One line of a benchmark's output."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """What was measured, beside its target if it has one."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None
