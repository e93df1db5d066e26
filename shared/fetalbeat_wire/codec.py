"""Frames to bytes: version 1 for one lead, version 2 for two. See docs/wire-format.md."""

import struct
from array import array
from binascii import crc32, unhexlify

from fetalbeat_wire.entropy import PREDICTORS, pack_values
from fetalbeat_wire.frame import (
    FLAG_LAST,
    MAX_FRAME_BYTES,
    MAX_SUM,
    Frame,
    FrameError,
    check_header,
)
from fetalbeat_wire.profiles import FS, WINDOW

FIXED_BYTES = 22
CHECKSUM_BYTES = 4
WINDOW_MS = 1000 * WINDOW // FS
_IDENTITY_AT = 4


def encode_frame(frame: Frame) -> bytes:
    """Return the bytes of `frame`, or raise FrameError if the format cannot hold it."""
    for lead in frame.leads:
        check_header(lead)
        if len(lead.values) != frame.profile.rows:
            raise FrameError(f"{len(lead.values)} values, where {frame.profile.rows} are needed")
    out = memoryview(bytearray(MAX_FRAME_BYTES))
    try:
        if frame.pair:
            size = _write_pair(frame, out)
        else:
            size = write_frame(frame, array("i", frame.values), out)
    except OverflowError:
        size = 0
    if not size:
        raise FrameError(f"the values are out of range, or need over {MAX_FRAME_BYTES} bytes")
    return bytes(out[:size])


def write_frame(frame: Frame, values: "array[int]", out: memoryview) -> int:
    """Encode a sound header and `values` into `out`. Return the size, or 0 if they do not fit."""
    header = _shared_bytes(frame, 1, frame.flags, _coding(frame))
    _put_lead(header, frame)
    out[: len(header)] = header
    room = out[len(header) : -CHECKSUM_BYTES]
    size = pack_values(values, PREDICTORS[frame.predictor], MAX_SUM // frame.step, room)
    return 0 if size < 0 else seal(out, len(header) + size)


def begin_pair(first: Frame, coupling: int, out: memoryview) -> int:
    """Start a frame of two leads, and return its size so far. `write_lead` twice, then `seal`."""
    header = _shared_bytes(first, 2, 2, _fold(coupling))
    out[: len(header)] = header
    return len(header)


def write_lead(lead: Frame, values: "array[int] | None", out: memoryview) -> int:
    """Encode one lead of a pair into `out`. Return the size, or 0 if it does not fit.

    None stands for values that are all zero, which take no room.
    """
    header = bytearray((lead.flags, _coding(lead)))
    _put_lead(header, lead)
    start = len(header) + 2
    if start > len(out):
        return 0
    size = 0
    if values is not None:
        size = pack_values(values, PREDICTORS[lead.predictor], MAX_SUM // lead.step, out[start:])
        if size < 0:
            return 0
    out[: len(header)] = header
    struct.pack_into("<H", out, len(header), size)
    return start + size


def seal(out: memoryview, size: int) -> int:
    """Put the checksum after the first `size` bytes of `out`, and return the frame's size."""
    struct.pack_into("<I", out, size, crc32(out[:size]))
    return size + CHECKSUM_BYTES


def pack_identity(recording: str, started_ms: int, uv_per_count: float) -> bytes:
    """Return the part of the header that all frames of a recording share."""
    started = started_ms.to_bytes(6, "little")
    return unhexlify(recording) + started + struct.pack("<f", uv_per_count)


def strip_frame(data: bytes) -> bytes:
    """Take a frame's identity and checksum away, so that it waits in less room."""
    return data[:_IDENTITY_AT] + data[FIXED_BYTES:-CHECKSUM_BYTES]


def restore_frame(out: memoryview, size: int, identity: bytes) -> int:
    """Make a whole frame of the `size` stripped bytes at the start of `out`; return its size."""
    end = size + len(identity)
    out[FIXED_BYTES:end] = bytes(out[_IDENTITY_AT:size])  # a copy, as the two overlap
    out[_IDENTITY_AT:FIXED_BYTES] = identity
    return seal(out, end)


def _write_pair(frame: Frame, out: memoryview) -> int:
    end = begin_pair(frame, frame.coupling, out)
    for lead in frame.pair:
        values = array("i", lead.values) if any(lead.values) else None
        size = write_lead(lead, values, out[end:-CHECKSUM_BYTES])
        if not size:
            return 0
        end += size
    return seal(out, end)


def _shared_bytes(frame: Frame, version: int, third: int, fourth: int) -> bytearray:
    out = bytearray((version, frame.profile.number, third, fourth))
    out.extend(pack_identity(frame.recording, frame.started_ms, frame.uv_per_count))
    _put_varint(out, frame.sequence)
    _put_varint(out, _fold(frame.elapsed_ms - frame.sequence * WINDOW_MS))
    return out


def _coding(lead: Frame) -> int:
    return lead.predictor << 5 | len(lead.invalid)


def _put_lead(out: bytearray, lead: Frame) -> None:
    _put_varint(out, _fold(lead.mean))
    _put_varint(out, lead.step)
    if lead.flags & FLAG_LAST:
        _put_varint(out, lead.length)
    for start, stop in lead.invalid:
        _put_varint(out, start)
        _put_varint(out, stop - start)


def _fold(number: int) -> int:
    return 2 * number if number >= 0 else -2 * number - 1


def _put_varint(out: bytearray, number: int) -> None:
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    out.append(number)
