"""``fetalbeat reproduce``."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fetalbeat_cli.messages import fail
from fetalbeat_cli.terminal import progress_bar


class Subject(StrEnum):
    """A paper, by the name of its method, or all the methods side by side."""

    DOUBLE_CLUSTERING = "double-clustering"
    MIN_MAX_MIN = "min-max-min"
    MAX_MIN_MEDOIDS = "max-min-medoids"
    MATERNAL_FUSION = "maternal-fusion"
    PCA_OP_MERGE = "pca-op-merge"
    COMPARISON = "comparison"


def command(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="The folder that holds adfecgdb, challenge-2013 and nifecgdb."
        ),
    ],
    subjects: Annotated[
        list[Subject] | None,
        typer.Argument(metavar="[SUBJECT]...", help=f"{', '.join(Subject)}.  [default: all]"),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the comparison's accuracy against link bytes: PNG or SVG."
        ),
    ] = None,
) -> None:
    """Rebuild each paper's tables beside its published figures, as Markdown."""
    from fetalbeat_lab.papers import comparison, events, fetal_f1, maternal_f1, sweep
    from fetalbeat_lab.papers.table import Table

    builders: dict[Subject, list[Callable[[Path], Iterator[Table]]]] = {
        Subject.DOUBLE_CLUSTERING: [sweep.build, fetal_f1.double_clustering],
        Subject.MIN_MAX_MIN: [fetal_f1.min_max_min],
        Subject.MAX_MIN_MEDOIDS: [fetal_f1.max_min_medoids],
        Subject.MATERNAL_FUSION: [maternal_f1.build],
        Subject.PCA_OP_MERGE: [events.build],
        Subject.COMPARISON: [lambda folder: comparison.build(folder, plot, progress_bar)],
    }
    subjects = subjects or list(Subject)
    if not data.is_dir():
        fail(f"{data} is not a folder.")
    if plot and Subject.COMPARISON not in subjects:
        fail("--plot draws the comparison, so name that subject too.")
    if plot and not (plot.suffix.lower() in (".png", ".svg") and plot.parent.is_dir()):
        fail(f"{plot} is not a .png or .svg file in a folder that exists.")
    try:
        for subject in subjects:
            for build in builders[subject]:
                for table in build(data):
                    print(f"{table}\n", flush=True)
    except (ValueError, OSError) as error:
        fail(str(error))
