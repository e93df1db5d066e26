"""The entropy code: a fixed linear predictor, then a Rice code that follows the local level."""

from fetalbeat_wire.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

# Sixteenths of the last three values, newest first.
PREDICTORS = (
    (0, 0, 0),  # sums of a random matrix, which are unrelated
    (16, 0, 0),  # first difference: noise
    (32, -16, 0),  # second difference: smooth samples
    (28, -20, 8),  # ECG in banded sums
    (26, -26, 16),  # banded sums under 50 Hz mains, which it nulls
    (18, -18, 16),  # the same for 60 Hz
)
_START_LEVEL = 16
_UNARY = 4  # quotients from here on grow by doubling, so a QRS or a spike stays cheap
_MAX_WORD_BITS = 32  # no error between values within ±MAX_SUM needs more
_SURVEY_STRIDE = 7  # shares no factor with a period of the mains


def best_predictor(values: "Sequence[int]") -> int:
    """Return the predictor that leaves least of a sample of `values`."""
    best, least = 0, -1
    for number, (a, b, c) in enumerate(PREDICTORS):
        left = 0
        for i in range(4, len(values) - 1, _SURVEY_STRIDE):
            guess = (a * values[i - 1] + b * values[i - 2] + c * values[i - 3] + 8) >> 4
            left += abs(values[i] - guess)
        if least < 0 or left < least:
            best, least = number, left
    return best


@kernel
def pack_values(
    values: "array[int]", weights: tuple[int, int, int], limit: int, out: memoryview, at: int
) -> int:
    """Code `values` into `out` from `at`. Return the end, or 0 if they pass ±`limit` or `out`."""
    a: int = weights[0]
    b: int = weights[1]
    c: int = weights[2]
    last = second = third = bits = width = k = 0
    level = _START_LEVEL
    for i in range(len(values)):
        value = values[i]
        if value > limit or value + limit < 0:
            return 0
        # The sixteenths go apart, as the whole products could pass 32 bits.
        error = value - a * (last >> 4) - b * (second >> 4) - c * (third >> 4)
        error -= (a * (last & 15) + b * (second & 15) + c * (third & 15) + 8) >> 4
        third = second
        second = last
        last = value
        folded = error + error if error >= 0 else -1 - error - error
        while level >> k > 3:
            k += 1
        while k and level >> k < 2:
            k -= 1
        level = (level >> 1) + folded

        zeros = folded >> k
        size = k + 1
        if zeros < _UNARY:
            word = folded - ((zeros - 1) << k)
        else:
            word = folded - ((_UNARY - 1) << k)
            zeros = _UNARY
            while word >> size:
                zeros += 1
                size += 1
        left = zeros + size
        while width + left >= 8:  # `bits` holds the `width` bits of an unfinished byte
            if at == len(out):
                return 0
            left -= 8 - width
            out[at] = (bits << (8 - width) | (word >> left if left < size else 0)) & 255
            at += 1
            if left < size:
                word &= (1 << left) - 1
            bits = width = 0
        bits = bits << left | word
        width += left
    if width:
        if at == len(out):
            return 0
        out[at] = bits << (8 - width)
        at += 1
    return at


@kernel
def unpack_values(
    code: bytes, weights: tuple[int, int, int], limit: int, values: "array[int]"
) -> bool:
    """Fill `values` from `code`. Return whether it held just that many, all within ±`limit`."""
    a, b, c = weights
    last = second = third = position = k = 0
    level = _START_LEVEL
    end = 8 * len(code)
    for i in range(len(values)):
        while level >> k > 3:
            k += 1
        while k and level >> k < 2:
            k -= 1
        zeros = 0
        while position < end and not code[position >> 3] & 128 >> (position & 7):
            zeros += 1
            position += 1
        size = k + 1 + max(zeros - _UNARY, 0)
        if size > _MAX_WORD_BITS or position + size > end:
            return False
        word = 0
        for at in range(position, position + size):
            word = word << 1 | (1 if code[at >> 3] & 128 >> (at & 7) else 0)
        position += size
        folded = word + ((min(zeros, _UNARY) - 1) << k)
        level = (level >> 1) + folded
        error = ~(folded >> 1) if folded & 1 else folded >> 1
        last, second, third = error + ((a * last + b * second + c * third + 8) >> 4), last, second
        if abs(last) > limit:
            return False
        values[i] = last
    return end - position < 8 and not code[len(code) - 1] & (1 << (end - position)) - 1
