"""Frames to bytes and back. The layout is in docs/wire-format.md."""

import struct
from array import array
from binascii import crc32, hexlify, unhexlify

from fetalbeat_wire.entropy import PREDICTORS, pack_values, unpack_values
from fetalbeat_wire.frame import (
    FLAG_LAST,
    MAX_FRAME_BYTES,
    MAX_SUM,
    Frame,
    FrameError,
    check_header,
)
from fetalbeat_wire.profiles import FS, PROFILES, WINDOW

_FORMAT_VERSION = 1
_FIXED = "<BBBB8s6sf"  # version, profile, flags, predictor and span count, recording, start, scale
_FIXED_BYTES = 22
_IDENTITY_AT = 4
_CHECKSUM_BYTES = 4
_MAX_VARINT_BYTES = 6
_WINDOW_MS = 1000 * WINDOW // FS
_BY_NUMBER = {profile.number: profile for profile in PROFILES.values()}


def encode_frame(frame: Frame) -> bytes:
    """Return the bytes of `frame`, or raise FrameError if the format cannot hold it."""
    check_header(frame)
    if len(frame.values) != frame.profile.rows:
        raise FrameError(f"{len(frame.values)} values, where {frame.profile.rows} are needed")
    out = memoryview(bytearray(MAX_FRAME_BYTES))
    try:
        size = write_frame(frame, array("i", frame.values), out)
    except OverflowError:
        size = 0
    if not size:
        raise FrameError(f"the values are out of range, or need over {MAX_FRAME_BYTES} bytes")
    return bytes(out[:size])


def write_frame(frame: Frame, values: "array[int]", out: memoryview) -> int:
    """Encode a sound header and `values` into `out`. Return the size, or 0 if they do not fit."""
    header = _header_bytes(frame)
    out[: len(header)] = header
    room = out[len(header) : -_CHECKSUM_BYTES]
    size = pack_values(values, PREDICTORS[frame.predictor], MAX_SUM // frame.step, room)
    if size < 0:
        return 0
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


def pack_identity(recording: str, started_ms: int, uv_per_count: float) -> bytes:
    """Return the part of the header that all frames of a recording share."""
    started = started_ms.to_bytes(6, "little")
    return unhexlify(recording) + started + struct.pack("<f", uv_per_count)


def strip_frame(data: bytes) -> bytes:
    """Take a frame's identity and checksum away, so that it waits in less room."""
    return data[:_IDENTITY_AT] + data[_FIXED_BYTES:-_CHECKSUM_BYTES]


def restore_frame(out: memoryview, size: int, identity: bytes) -> int:
    """Make a whole frame of the `size` stripped bytes at the start of `out`; return its size."""
    end = size + len(identity)
    out[_FIXED_BYTES:end] = bytes(out[_IDENTITY_AT:size])  # a copy, as the two overlap
    out[_IDENTITY_AT:_FIXED_BYTES] = identity
    _seal(out[: end + _CHECKSUM_BYTES])
    return end + _CHECKSUM_BYTES


def _seal(data: memoryview) -> None:
    end = len(data) - _CHECKSUM_BYTES
    struct.pack_into("<I", data, end, crc32(data[:end]))


def _header_bytes(frame: Frame) -> bytearray:
    coding = frame.predictor << 5 | len(frame.invalid)
    out = bytearray((_FORMAT_VERSION, frame.profile.number, frame.flags, coding))
    out.extend(pack_identity(frame.recording, frame.started_ms, frame.uv_per_count))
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
    if data and data[0] != _FORMAT_VERSION:
        raise FrameError(f"unknown version {data[0]}; this software reads {_FORMAT_VERSION}")
    end = len(data) - _CHECKSUM_BYTES
    if end <= _FIXED_BYTES:
        raise FrameError(f"truncated: only {len(data)} bytes")
    if crc32(data[:end]) != struct.unpack_from("<I", data, end)[0]:
        raise FrameError("wrong checksum: the frame is corrupt or truncated")

    _, number, flags, coding, recording, started, uv_per_count = struct.unpack_from(_FIXED, data)
    if number not in _BY_NUMBER:
        raise FrameError(f"unknown profile {number}")
    predictor, spans = coding >> 5, coding & 31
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
    check_header(frame)
    return frame, offset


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
