"""The inner loop of y = Φx as machine code. Only MicroPython can import this module."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    # Viper's casts: the compiler knows them, so they are never imported.
    def ptr16(buffer: array[int]) -> array[int]: ...
    def ptr32(buffer: array[int]) -> array[int]: ...


@micropython.viper  # type: ignore[untyped-decorator, unused-ignore]
def add_columns(counts, rows, sums):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
    """Set `sums` to Φ · `counts`. Viper gives annotations its own meaning, so there are none."""
    x = ptr32(counts)
    first = ptr16(rows[0])
    second = ptr16(rows[1])
    y = ptr32(sums)
    for row in range(int(len(sums))):  # noqa: RUF046 (int() is a cast to a machine word)
        y[row] = 0
    for column in range(int(len(counts))):  # noqa: RUF046
        y[first[column]] += x[column]
        y[second[column]] += x[column]


@micropython.viper
def add_bands(counts, sums):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
    """The same for the banded Φ, whose column j has its ones in rows j ÷ 4 and j ÷ 4 + 1."""
    x = ptr32(counts)
    y = ptr32(sums)
    y[0] = 0
    for row in range(int(len(sums)) - 1):  # noqa: RUF046
        column = row << 2
        band = x[column] + x[column + 1] + x[column + 2] + x[column + 3]
        y[row] += band
        y[row + 1] = band
