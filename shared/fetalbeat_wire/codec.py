"""Frames to bytes and back. The layout is in docs/wire-format.md."""

import struct
from array import array
from binascii import crc32, hexlify, unhexlify

from fetalbeat_wire.entropy import PREDICTORS, pack_values, unpack_values
from fetalbeat_wire.frame import FLAG_LAST, MAX_FRAME_BYTES, MAX_SUM, Frame, FrameError, check_range
from fetalbeat_wire.profiles import FS, PROFILES, WINDOW

VERSION = 1
_FIXED = "<BBBB8s6sf"  # version, profile, flags, predictor and span count, recording, start, scale
_FIXED_BYTES = 22
_STARTED_AT = 12
_CHECKSUM_BYTES = 4
_MAX_VARINT_BYTES = 6
_WINDOW_MS = 1000 * WINDOW // FS
_BY_NUMBER = {profile.number: profile for profile in PROFILES.values()}


def encode_frame(frame: Frame) -> bytes:
    """Return the bytes of `frame`, or raise FrameError if the format cannot hold it."""
    out = memoryview(bytearray(MAX_FRAME_BYTES))
    return bytes(out[: write_frame(frame, out)])


def write_frame(frame: Frame, out: memoryview) -> int:
    """Encode `frame` into a buffer that the caller keeps, and return its size."""
    frame.check_header()
    if len(frame.values) != frame.profile.rows:
        raise FrameError(f"{len(frame.values)} values, where {frame.profile.rows} are needed")
    check_range("predictor", frame.predictor, 0, len(PREDICTORS) - 1)
    header = _header_bytes(frame)
    out[: len(header)] = header
    try:
        values = frame.values if isinstance(frame.values, array) else array("i", frame.values)
    except OverflowError:
        raise FrameError("the values are out of range")
    room = out[len(header) : -_CHECKSUM_BYTES]
    size = pack_values(values, PREDICTORS[frame.predictor], MAX_SUM // frame.step, room)
    if size < 0:
        raise FrameError(f"the values are out of range, or need over {len(out)} bytes")
    size += len(header) + _CHECKSUM_BYTES
    _seal(out[:size])
    return size


def decode_frame(data: bytes) -> Frame:
    """Read a frame. Whatever the bytes, the work is bounded and the only error is FrameError."""
    frame, offset = _read_header(data)
    values = array("i", bytes(4 * frame.profile.rows))
    code = bytes(data[offset:-_CHECKSUM_BYTES])
    if not unpack_values(code, PREDICTORS[frame.predictor], MAX_SUM // frame.step, values):
        raise FrameError("the values are cut short, garbled or out of range")
    frame.values = list(values)
    return frame


def peek_frame(data: bytes) -> Frame:
    """Check the checksum and read the header, leaving `values` empty.

    A faulty sender can seal garbled values, so `decode_frame` may still refuse these bytes.
    """
    return _read_header(data)[0]


def stamp_frame(data: memoryview, started_ms: int) -> None:
    """Set the start time in an encoded frame: a device may learn the date after it has begun."""
    data[_STARTED_AT : _STARTED_AT + 6] = started_ms.to_bytes(6, "little")
    _seal(data)


def _seal(data: memoryview) -> None:
    end = len(data) - _CHECKSUM_BYTES
    struct.pack_into("<I", data, end, crc32(data[:end]))


def _header_bytes(frame: Frame) -> bytearray:
    out = bytearray(
        struct.pack(
            _FIXED,
            VERSION,
            frame.profile.number,
            frame.flags,
            frame.predictor << 5 | len(frame.invalid),
            _recording_bytes(frame.recording),
            frame.started_ms.to_bytes(6, "little"),
            frame.uv_per_count,
        )
    )
    _put_varint(out, frame.sequence)
    _put_varint(out, _fold(frame.elapsed_ms - frame.sequence * _WINDOW_MS))
    _put_varint(out, _fold(frame.mean))
    _put_varint(out, frame.step)
    if frame.flags & FLAG_LAST:
        _put_varint(out, frame.length)
    for start, stop in frame.invalid:
        _put_varint(out, start)
        _put_varint(out, stop - start)
    return out


def _read_header(data: bytes) -> tuple[Frame, int]:
    if len(data) > MAX_FRAME_BYTES:
        raise FrameError(f"oversized: {len(data)} bytes, and the limit is {MAX_FRAME_BYTES}")
    if data and data[0] != VERSION:
        raise FrameError(f"unknown version {data[0]}; this software reads version {VERSION}")
    end = len(data) - _CHECKSUM_BYTES
    if end <= _FIXED_BYTES:
        raise FrameError(f"truncated: only {len(data)} bytes")
    if crc32(data[:end]) != struct.unpack_from("<I", data, end)[0]:
        raise FrameError("wrong checksum: the frame is corrupt or truncated")

    _, number, flags, coding, recording, started, uv_per_count = struct.unpack_from(_FIXED, data)
    if number not in _BY_NUMBER:
        raise FrameError(f"unknown profile {number}")
    predictor, spans = coding >> 5, coding & 31
    check_range("predictor", predictor, 0, len(PREDICTORS) - 1)
    first_span = 5 if flags & FLAG_LAST else 4
    fields, offset = _get_varints(data, first_span + 2 * spans, end)
    frame = Frame(
        profile=_BY_NUMBER[number],
        recording=hexlify(recording).decode(),
        sequence=fields[0],
        started_ms=int.from_bytes(started, "little"),
        elapsed_ms=fields[0] * _WINDOW_MS + _unfold(fields[1]),
        uv_per_count=uv_per_count,
        values=(),
        flags=flags,
        mean=_unfold(fields[2]),
        step=fields[3],
        invalid=tuple(
            (fields[i], fields[i] + fields[i + 1]) for i in range(first_span, len(fields), 2)
        ),
        length=fields[4] if flags & FLAG_LAST else WINDOW,
        predictor=predictor,
    )
    frame.check_header()
    return frame, offset


def _recording_bytes(recording: str) -> bytes:
    if len(recording) != 16 or recording.strip("0123456789abcdef"):
        raise FrameError(f"recording id {recording!r} is not 16 lower-case hexadecimal digits")
    return unhexlify(recording)


def _fold(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


def _unfold(number: int) -> int:
    return ~(number >> 1) if number & 1 else number >> 1


def _put_varint(out: bytearray, number: int) -> None:
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    out.append(number)


def _get_varints(data: bytes, count: int, end: int) -> tuple[list[int], int]:
    numbers: list[int] = []
    offset = _FIXED_BYTES
    number = shift = 0
    while len(numbers) < count:
        if offset == end or shift == 7 * _MAX_VARINT_BYTES:
            raise FrameError("the header is cut short or garbled")
        number |= (data[offset] & 127) << shift
        shift += 7
        if data[offset] < 128:
            numbers.append(number)
            number = shift = 0
        offset += 1
    return numbers, offset
