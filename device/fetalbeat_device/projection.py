"""y = Φx, by ulab or NumPy where there is one, and by a viper loop on stock firmware."""

import sys
from array import array

from fetalbeat_wire import Profile
from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

np: "Any" = None
if sys.implementation.name != "micropython":
    import numpy

    np = numpy

    def _as_weights(counts: "array[int]") -> "Any":
        return np.frombuffer(counts, dtype=np.int32)

else:
    try:
        from ulab import numpy as ulab_numpy
        from ulab.utils import from_int32_buffer as _as_weights  # type: ignore[no-redef]

        if hasattr(ulab_numpy, "bincount"):  # from ulab 6.10
            np = ulab_numpy
    except ImportError:
        pass
    if np is None:
        from fetalbeat_device.viper_sums import add_bands, add_columns

METHOD = "viper" if np is None else "bincount"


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
            # The viper loop works the bands out as it goes, which spares 4 KB of row numbers.
            self._rows = None if np is None else _rows_of(profile)
            self._ones = bytearray(b"\x04" + b"\x08" * (profile.rows - 2) + b"\x04")
        else:
            self._ones = bytearray(b"\x01" * profile.rows)

    def apply(self, counts: "array[int]") -> int:
        """Put Φ(counts − mean) into `sums`, and return the mean."""
        return _remove_mean(self._multiply(counts), self._ones, counts[0], self.sums)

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
            add_bands(counts, self.sums)
        else:
            add_columns(counts, self._rows, self.sums)
        return self.sums


def _rows_of(profile: Profile) -> "Any":
    from fetalbeat_wire.matrix import column_rows

    rows = column_rows(profile)
    return rows if np is None else [np.frombuffer(half, dtype=np.uint16) for half in rows]


@kernel
def _remove_mean(raw: "array[int]", ones: bytearray, near: int, sums: "array[int]") -> int:
    # Every column has as many ones, so the mean of the samples follows from the sums. Counting
    # from a `near` level keeps the total a small integer, however large the electrode offset.
    total = weight = 0
    for row in range(len(sums)):
        sums[row] = int(raw[row]) - near * ones[row]
        total += sums[row]
        weight += ones[row]
    mean = total // weight
    for row in range(len(sums)):
        sums[row] -= mean * ones[row]
    return near + mean
