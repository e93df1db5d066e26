"""The uniform quantiser, and how its step trades bytes for detail."""

from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


@kernel
def quantise(sums: "array[int]", step: int, values: "array[int]") -> None:
    """Set `values` to `sums` divided by `step`, rounded to nearest."""
    half = step >> 1
    for row in range(len(sums)):
        values[row] = (sums[row] + half) // step


def corrected_step(step: int, excess_bits: int, rows: int) -> int:
    """Return the step that shortens the code of `rows` values by about `excess_bits`.

    Doubling the step saves one bit a value, so a twelfth more saves about an eighth of a bit.
    """
    fine = step << 4  # in sixteenths, or a small step could only move in leaps
    for _ in range(abs(excess_bits) * 8 // rows):
        fine += fine // 12 if excess_bits > 0 else -(fine // 13)
    return (fine + 15) >> 4 if excess_bits > 0 else max(fine >> 4, 1)
