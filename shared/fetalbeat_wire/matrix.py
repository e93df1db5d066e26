"""The sparse binary matrices Φ. Each column holds two ones, so Φ is two arrays of row numbers."""

from array import array

from fetalbeat_wire.profiles import WINDOW, Profile

_BAND = 4  # columns that share their rows: the sums come at 250 Hz
_SEED = 2463534242


def column_rows(profile: Profile) -> "tuple[array[int], array[int]]":
    """Return the row of each column's first one, and of its second."""
    if profile.layout == "random":
        return random_rows(profile.rows)
    if profile.layout != "banded":
        raise ValueError(f"the {profile.name} profile sends samples, so it has no matrix")
    first = array("H", (column // _BAND for column in range(WINDOW)))
    return first, array("H", (row + 1 for row in first))


def random_rows(rows: int) -> "tuple[array[int], array[int]]":
    """Draw two different rows out of `rows` for each column, the same on every machine."""
    first, second = array("H"), array("H")
    state = _SEED
    for _ in range(WINDOW):
        state = _xorshift32(state)
        row = state % rows
        state = _xorshift32(state)
        first.append(row)
        second.append((row + 1 + state % (rows - 1)) % rows)
    return first, second


def _xorshift32(state: int) -> int:
    state ^= (state << 13) & 0xFFFFFFFF
    state ^= state >> 17
    return state ^ ((state << 5) & 0xFFFFFFFF)
