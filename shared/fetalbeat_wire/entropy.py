"""The entropy code: a fixed linear predictor, then a Rice code that follows the local level."""

from fetalbeat_wire.frame import MAX_SUM, FrameError

TYPE_CHECKING = False
if TYPE_CHECKING:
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
_MAX_ZEROS = _UNARY + 32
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


def pack_values(values: "Sequence[int]", predictor: int, out: bytearray) -> None:
    """Append the code of `values` to `out`, filled up to a whole byte with zeros."""
    a, b, c = PREDICTORS[predictor]
    last = second = third = bits = width = k = 0
    level = _START_LEVEL
    for value in values:
        error = value - ((a * last + b * second + c * third + 8) >> 4)
        last, second, third = value, last, second
        folded = error + error if error >= 0 else -1 - error - error
        while level >> k > 3:
            k += 1
        while k and level >> k < 2:
            k -= 1
        level = (level >> 1) + folded

        # The zeros in front of a code word are written by making it wider than its number.
        quotient = folded >> k
        if quotient < _UNARY:
            size = quotient + 1 + k
            bits = (bits << size) + folded - ((quotient - 1) << k)
        else:
            size = _UNARY + 1 + k
            quotient -= _UNARY - 1
            while quotient > 1:
                quotient >>= 1
                size += 2
            bits = (bits << size) + folded - ((_UNARY - 1) << k)
        width += size
        while width >= 8:
            width -= 8
            out.append(bits >> width)
            bits &= (1 << width) - 1
    if width:
        out.append(bits << (8 - width))


def unpack_values(code: bytes, predictor: int, count: int) -> list[int]:
    """Read exactly `count` values from the whole of `code`."""
    a, b, c = PREDICTORS[predictor]
    # As text, the bits can be searched and cut at the speed of C.
    bits = bin(int.from_bytes(b"\x01" + code, "big"))[3:]
    values = []
    last = second = third = position = k = 0
    level = _START_LEVEL
    for _ in range(count):
        while level >> k > 3:
            k += 1
        while k and level >> k < 2:
            k -= 1
        one = bits.find("1", position)
        zeros = one - position
        if 0 <= zeros < _UNARY:
            position = one + 1 + k
            folded = int(bits[one:position], 2) + ((zeros - 1) << k)
        elif 0 <= zeros <= _MAX_ZEROS:
            position = one + 1 + k + zeros - _UNARY
            folded = int(bits[one:position], 2) + ((_UNARY - 1) << k)
        else:
            raise FrameError("the values are cut short or garbled")
        level = (level >> 1) + folded
        error = ~(folded >> 1) if folded & 1 else folded >> 1
        last, second, third = error + ((a * last + b * second + c * third + 8) >> 4), last, second
        if not -MAX_SUM <= last <= MAX_SUM:
            raise FrameError("a value is out of range")
        values.append(last)
    if not 0 <= len(bits) - position < 8 or "1" in bits[position:]:
        raise FrameError("the values do not end where the frame does")
    return values
