"""One line of a benchmark's output."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """What was measured, beside its target if it has one."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: "not judged"}[self.met]
        judged = f"  [target {self.target}: {verdict}]" if self.target else ""
        return f"{self.work}: {self.measured}{judged}"
