"""Frames that the broker has not acknowledged, in one ring of RAM that is allocated once."""

OUTBOX_BYTES = 120 * 180  # 2 minutes of the longest `standard` frames, stripped, with their sizes
_SIZE_BYTES = 2


class Outbox:
    """A queue of frames numbered from `first` up to, but not including, `end`.

    When it is full the oldest frames make room, as the newest matter most, and are counted.
    """

    def __init__(self, size: int = OUTBOX_BYTES) -> None:
        self._ring = memoryview(bytearray(size))
        self._head = 0  # where frame `first` lies
        self._used = 0
        self.first = 0
        self.end = 0
        self.dropped = 0

    def put(self, frame: bytes) -> None:
        """Queue a frame."""
        ring, size = self._ring, len(frame)
        while self._used + _SIZE_BYTES + size > len(ring):
            self.release_before(self.first + 1)
            self.dropped += 1
        at = self._head + self._used
        ring[at % len(ring)] = size >> 8
        ring[(at + 1) % len(ring)] = size & 255
        at = (at + _SIZE_BYTES) % len(ring)
        part = min(size, len(ring) - at)
        ring[at : at + part] = frame[:part]
        if part < size:
            ring[: size - part] = frame[part:]
        self._used += _SIZE_BYTES + size
        self.end += 1

    def copy(self, number: int, out: memoryview) -> int:
        """Copy a queued frame to the start of `out`, and return its size."""
        ring, at = self._ring, self._head
        for _ in range(number - self.first):
            at += _SIZE_BYTES + self._size_at(at)
        size = self._size_at(at)
        at = (at + _SIZE_BYTES) % len(ring)
        part = min(size, len(ring) - at)
        out[:part] = ring[at : at + part]
        if part < size:
            out[part:size] = ring[: size - part]
        return size

    def release_before(self, number: int) -> None:
        """Forget the frames that come before `number`."""
        while self.first < number:
            taken = _SIZE_BYTES + self._size_at(self._head)
            self._head = (self._head + taken) % len(self._ring)
            self._used -= taken
            self.first += 1

    def _size_at(self, at: int) -> int:
        ring = self._ring
        return ring[at % len(ring)] << 8 | ring[(at + 1) % len(ring)]
