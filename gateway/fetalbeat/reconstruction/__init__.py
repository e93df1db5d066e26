"""From frames back to samples: three Gaussian dictionaries, SL0 and PCA selection."""

from fetalbeat.reconstruction.stream import KINDS, Reconstructor, rebuild, rebuild_each
from fetalbeat.reconstruction.windows import reconstruct_each, separate_leads

__all__ = [
    "KINDS",
    "Reconstructor",
    "rebuild",
    "rebuild_each",
    "reconstruct_each",
    "separate_leads",
]
