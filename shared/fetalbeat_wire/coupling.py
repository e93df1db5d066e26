"""Predicting the second lead of a pair from the first.

The analysis mixes two leads so that the noise they share cancels, and what is left may be far
smaller than either. So the second lead is sent as what the first does not explain, with a step of
its own. The first lead's rounding then reaches both leads alike, and cancels with the noise.
"""

from fetalbeat_wire.frame import MAX_COUPLING
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


@kernel
def fit_coupling(first: "array[int]", second: "array[int]") -> int:
    """Return how many sixteenths of the first lead's sums are in the second's."""
    along = across = 0
    for i in range(3, len(first) - 1, 2):
        a = first[i] - first[i - 2]
        b = second[i] - second[i - 2]
        along += (a if a > 0 else -a) >> 2
        across += (b if a > 0 else -b) >> 2
    if along < 16:
        return 0
    coupling = (across + (along >> 5)) // (along >> 4)
    if coupling > MAX_COUPLING:
        return MAX_COUPLING
    return coupling if coupling > -MAX_COUPLING else -MAX_COUPLING


@kernel
def uncouple(first: "array[int]", second: "array[int]", coupling: int) -> None:
    """Take `coupling` sixteenths of the first lead's sums out of the second's, in place."""
    for row in range(len(second)):
        second[row] -= (coupling * first[row] + 8) >> 4
