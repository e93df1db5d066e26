"""A table that reads well both in a terminal and as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float


@dataclass(frozen=True)
class Table:
    """Rows under a title. Floats get two decimals."""

    title: str
    heading: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def __str__(self) -> str:
        body = [[f"{c:.2f}" if isinstance(c, float) else str(c) for c in row] for row in self.rows]
        widths = [max(3, *map(len, column)) for column in zip(self.heading, *body, strict=True)]
        rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
        lines = [
            " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in (self.heading, rule, *body)
        ]
        return "\n".join([self.title, "", *(f"| {line} |" for line in lines)])
