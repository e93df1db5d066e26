"""y = Φx: by viper loops in the linked firmware, and else by ulab or NumPy where there is one."""

import sys
from array import array

from fetalbeat_wire import Profile
from fetalbeat_wire.kernel import LINKED, kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Shorts: TypeAlias = "array[int]"  # of 16 bits

np: "Any" = None
if sys.implementation.name != "micropython":
    import numpy

    np = numpy

    def _as_weights(counts: "array[int]") -> "Any":
        return np.frombuffer(counts, dtype=np.int32)

elif not LINKED:  # ulab takes 6 KB of the heap for each window, and so brings on collections
    try:
        from ulab import numpy as ulab_numpy
        from ulab.utils import from_int32_buffer as _as_weights  # type: ignore[no-redef]

        if hasattr(ulab_numpy, "bincount"):  # from ulab 6.10
            np = ulab_numpy
    except ImportError:
        pass

METHOD = "bincount" if np else "viper" if LINKED else "bytecode"


class Projection:
    """One profile's Φ, with the buffer for its sums."""

    def __init__(self, profile: Profile) -> None:
        self.sums = array("i", range(profile.rows))
        self._layout = profile.layout
        if self._layout == "random":
            self._rows = _rows_of(profile)
            self._ones = bytearray(profile.rows)  # in each row
            for half in self._rows:
                for row in half:
                    self._ones[row] += 1
        elif self._layout == "banded":
            # The loop works the bands out as it goes, which spares 4 KB of row numbers.
            self._rows = None if np is None else _rows_of(profile)
            self._ones = bytearray(b"\x04" + b"\x08" * (profile.rows - 2) + b"\x04")
        else:
            self._ones = bytearray(b"\x01" * profile.rows)

    def apply(self, counts: "array[int]") -> int:
        """Put Φ(counts − mean) into `sums`, and return the mean."""
        return _remove_mean(self._multiply(counts), self._ones, self.sums)

    def _multiply(self, counts: "array[int]") -> "Any":
        if self._layout == "identity":
            return counts
        if np is not None:
            # Exact even in an ESP32's float32: no row has over 16 ones, and 16 × MAX_COUNT < 2²⁴.
            weights, size = _as_weights(counts), len(self.sums)
            sums = np.bincount(self._rows[0], weights=weights, minlength=size)
            sums += np.bincount(self._rows[1], weights=weights, minlength=size)
            return sums
        if self._layout == "banded":
            _add_bands(counts, self.sums)
        else:
            _add_columns(counts, self._rows[0], self._rows[1], self.sums)
        return self.sums


def _rows_of(profile: Profile) -> "Any":
    from fetalbeat_wire.matrix import column_rows

    rows = column_rows(profile)
    return rows if np is None else [np.frombuffer(half, dtype=np.uint16) for half in rows]


@kernel
def _add_columns(x: "array[int]", first: "Shorts", second: "Shorts", y: "array[int]") -> None:
    for row in range(len(y)):
        y[row] = 0
    for column in range(len(x)):
        y[first[column]] += x[column]
        y[second[column]] += x[column]


@kernel
def _add_bands(x: "array[int]", y: "array[int]") -> None:
    y[0] = 0
    for row in range(len(y) - 1):  # column j has its ones in rows j ÷ 4 and j ÷ 4 + 1
        column = row << 2
        band = x[column] + x[column + 1] + x[column + 2] + x[column + 3]
        y[row] += band
        y[row + 1] = band


@kernel
def _remove_mean(raw: "array[int]", ones: bytearray, sums: "array[int]") -> int:
    # Every column has as many ones, so the mean of the samples follows from the sums. Their total
    # is kept in two parts, so that it fits in 32 bits however large the electrode offset.
    high = low = weight = 0
    for row in range(len(sums)):
        total = int(raw[row])
        sums[row] = total
        high += total >> 8
        low += total & 255
        weight += ones[row]
    mean = (high // weight << 8) + ((high % weight << 8) + low) // weight
    for row in range(len(sums)):
        sums[row] -= mean * ones[row]
    return mean
