"""From frames back to samples: three Gaussian dictionaries, SL0 and PCA selection."""

from fetalbeat.reconstruction.stream import KINDS, Reconstructor, rebuild

__all__ = ["KINDS", "Reconstructor", "rebuild"]
