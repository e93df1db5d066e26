"""y = Φx, by ulab or NumPy where there is one, and by a viper loop on stock firmware."""

import sys
from array import array

from fetalbeat_wire import WINDOW, Profile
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
        self._ones = bytearray(profile.rows)  # in each row
        self._rows: Any = ()
        if profile.layout != "identity":
            self._rows = column_rows(profile)
            for rows in self._rows:
                for row in rows:
                    self._ones[row] += 1
            if np is not None:
                self._rows = [np.frombuffer(rows, dtype=np.uint16) for rows in self._rows]

    def apply(self, counts: "array[int]") -> int:
        """Put Φ(counts − mean) into `sums`, and return the mean."""
        sums, ones = self.sums, self._ones
        if not self._rows:
            mean = sum(counts) // WINDOW
            for i in range(WINDOW):
                sums[i] = counts[i] - mean
            return mean
        raw = self._by_loop(counts) if np is None else self._by_bincount(counts)
        mean = sum(raw) // (2 * WINDOW)  # each sample is in two sums
        for row in range(len(sums)):
            sums[row] = raw[row] - mean * ones[row]
        return mean

    def _by_loop(self, counts: "array[int]") -> "array[int]":
        add_columns(counts, self._rows, self.sums)
        return self.sums

    def _by_bincount(self, counts: "array[int]") -> list[int]:
        # Exact even in an ESP32's float32: no row has over 16 ones, and 16 × MAX_COUNT < 2²⁴.
        weights, size = _as_weights(counts), len(self.sums)
        first = np.bincount(self._rows[0], weights=weights, minlength=size)
        first += np.bincount(self._rows[1], weights=weights, minlength=size)
        return list(map(int, first.tolist()))
