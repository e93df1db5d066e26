"""The ways to run a study. They import nothing heavy, as ``--help`` lists them."""

from enum import StrEnum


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


BEST, EACH, JOINT, PAIRS = "best", "each", "joint", "pairs"
