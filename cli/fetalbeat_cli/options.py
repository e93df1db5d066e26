"""The arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer


class Profile(StrEnum):
    """How a device codes its signal."""

    STANDARD = "standard"
    PAPER = "paper"
    LOSSLESS = "lossless"


class Link(StrEnum):
    """A profile, or no link at all."""

    STANDARD = "standard"
    PAPER = "paper"
    LOSSLESS = "lossless"
    NONE = "none"


class Method(StrEnum):
    """How beats are found."""

    TRACKER = "tracker"
    DOUBLE_CLUSTERING = "double-clustering"
    MIN_MAX_MIN = "min-max-min"
    MAX_MIN_MEDOIDS = "max-min-medoids"
    PCA_OP_MERGE = "pca-op-merge"
    MATERNAL_FUSION = "maternal-fusion"

    @property
    def is_for_several_leads(self) -> bool:
        """Whether its paper analyses all the leads together."""
        return self in (Method.PCA_OP_MERGE, Method.MATERNAL_FUSION)


BEST, EACH, JOINT = "best", "each", "joint"
RECORDING_HELP = (
    "A WFDB record, an EDF or BDF file, a text table, physionet:DATABASE/RECORD "
    "or synthetic:MINUTES."
)

LeadOption = Annotated[
    str | None,
    typer.Option(
        metavar="LEAD",
        help="A label, a number from 1, best (the abdominal lead of the highest quality), each, "
        "or joint (all together).  [default: best; joint for the multi-lead methods]",
    ),
]
OneLeadOption = Annotated[
    str,
    typer.Option(
        metavar="LEAD",
        help="A label, a number from 1, or best (the abdominal lead of the highest quality).",
    ),
]
LinkOption = Annotated[
    Link,
    typer.Option(
        case_sensitive=False,
        help="Pass the signal through the device's encoder and the gateway's reconstruction.",
    ),
]
MethodOption = Annotated[
    Method,
    typer.Option(
        metavar="NAME",
        case_sensitive=False,
        help=f"{', '.join(Method)}. Only the first is gated by signal quality.",
    ),
]
LiveOption = Annotated[
    bool, typer.Option("--live", help="Feed one frame at a time through the gateway's code.")
]
FsOption = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", help="The sampling rate of a table with no time column."),
]
