"""The device's sparse binary matrix Φ, in the forms that the solvers need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fetalbeat.results import Floats
from fetalbeat_wire import Profile
from fetalbeat_wire.matrix import column_rows


@dataclass(frozen=True, eq=False)
class Sensing:
    """Φ, as the two rows to which each block of samples is added."""

    rows: int
    block: int
    """How many neighbouring samples share both rows: 4 if Φ is banded, 1 if it is random."""
    first: NDArray[np.uint32]
    second: NDArray[np.uint32]

    @classmethod
    def from_columns(cls, rows: int, first: Sequence[int], second: Sequence[int]) -> "Sensing":
        """Describe the matrix whose column j has ones in rows ``first[j]`` and ``second[j]``."""
        ones = np.array([first, second], dtype=np.uint32)
        changes = np.flatnonzero(np.diff(ones).any(axis=0)) + 1
        block = int(np.gcd.reduce([*changes, len(first)]))
        return cls(rows, block, ones[0, ::block].copy(), ones[1, ::block].copy())

    def block_matrix(self) -> Floats:
        """The dense matrix that takes the sums of blocks to measurements."""
        matrix = np.zeros((self.rows, len(self.first)))
        blocks = np.arange(len(self.first))
        matrix[self.first, blocks] = matrix[self.second, blocks] = 1
        return matrix

    def matrix(self) -> Floats:
        """Φ itself, dense."""
        return np.repeat(self.block_matrix(), self.block, axis=1)


@cache
def sensing_of(profile: Profile) -> Sensing:
    """The matrix of a compressing profile."""
    return Sensing.from_columns(profile.rows, *column_rows(profile))
