"""y = Φx, by ulab or NumPy where there is one, and by a viper loop on stock firmware."""

import sys
from array import array

from fetalbeat_wire import Profile
from fetalbeat_wire.kernel import kernel
from fetalbeat_wire.matrix import column_rows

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
        from fetalbeat_device.viper_sums import add_columns

METHOD = "viper" if np is None else "bincount"


class Projection:
    """One profile's Φ, with the buffer for its sums."""

    def __init__(self, profile: Profile) -> None:
        self.sums = array("i", range(profile.rows))
        self._rows, self._ones = _matrix(profile)

    def apply(self, counts: "array[int]") -> int:
        """Put Φ(counts − mean) into `sums`, and return the mean."""
        if not self._rows:
            raw = counts
        elif np is None:
            add_columns(counts, self._rows, self.sums)
            raw = self.sums
        else:
            # Exact even in an ESP32's float32: no row has over 16 ones, and 16 × MAX_COUNT < 2²⁴.
            weights, size = _as_weights(counts), len(self.sums)
            raw = np.bincount(self._rows[0], weights=weights, minlength=size)
            raw += np.bincount(self._rows[1], weights=weights, minlength=size)
        return _remove_mean(raw, self._ones, self.sums)


_matrices: "dict[str, tuple[Any, bytearray]]" = {}


def _matrix(profile: Profile) -> "tuple[Any, bytearray]":
    """Return the two rows of each column (none for the identity) and the ones in each row."""
    if profile.layout == "identity":
        return (), bytearray(b"\x01" * profile.rows)
    if profile.name not in _matrices:
        rows: Any = column_rows(profile)
        ones = bytearray(profile.rows)
        for half in rows:
            for row in half:
                ones[row] += 1
        if np is not None:
            rows = [np.frombuffer(half, dtype=np.uint16) for half in rows]
        _matrices[profile.name] = rows, ones
    return _matrices[profile.name]


@kernel
def _remove_mean(raw: "array[int]", ones: bytearray, sums: "array[int]") -> int:
    # Every column has as many ones, so the mean of the samples follows from the sums.
    total = weight = 0
    for row in range(len(sums)):
        sums[row] = int(raw[row])
        total += sums[row]
        weight += ones[row]
    mean = total // weight
    for row in range(len(sums)):
        sums[row] -= mean * ones[row]
    return mean
