"""From the front end to the outbox: one recording, which lasts as long as the board is on."""

import os
from binascii import hexlify

from fetalbeat_device.console import ERROR, SAMPLING, say
from fetalbeat_device.deadline import Deadline
from fetalbeat_device.encoder import Encoder
from fetalbeat_device.frontends import FrontEndError, open_front_end
from fetalbeat_device.sampler import Sampler
from fetalbeat_wire import FLAG_LEAD_OFF
from fetalbeat_wire.codec import pack_identity, strip_frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from fetalbeat_device.config import Config
    from fetalbeat_device.outbox import Outbox

_RETRY_MS = 5000
_SILENCE_MS = 30_000  # longer than any stall that the watchdog allows


class Recorder:
    """Starts the front end, and encodes each window as it fills."""

    def __init__(self, config: "Config", outbox: "Outbox") -> None:
        self._name = config.front_end
        self._outbox = outbox
        self._front_end = open_front_end(config.front_end, config.pins)
        self.sampler = Sampler()
        self.recording = hexlify(os.urandom(8)).decode()
        self._encoder = Encoder(
            config.profile,
            recording=self.recording,
            started_ms=0,  # stripped off, and settled by `identity`
            uv_per_count=self._front_end.uv_per_count,
        )
        self.sampling = False
        self.lead_off = False
        self.fault: str | None = None

    def run(self) -> "Iterator[None]":
        """Do a slice of work each time. Raise FrontEndError if the samples stop coming."""
        yield from self._start()
        silence = Deadline(_SILENCE_MS)
        while not silence.passed():
            window = self.sampler.ready
            if window is not None:
                self.lead_off = bool(window.flags & FLAG_LEAD_OFF)
                frame = self._encoder.encode(
                    window.counts,
                    sequence=window.sequence,
                    elapsed_ms=window.elapsed_ms,
                    flags=window.flags,
                    invalid=window.invalid(),
                )
                self.sampler.ready = None
                self._outbox.put(strip_frame(frame))
                silence.restart()
            yield
        raise FrontEndError("the front end has stopped giving samples")

    def identity(self, now_ms: int) -> bytes:
        """Return what completes the stripped frames, given the Unix time, or 0 if unknown."""
        started_ms = now_ms and now_ms - self.sampler.age_ms()
        return pack_identity(self.recording, started_ms, self._front_end.uv_per_count)

    def stop(self) -> None:
        """Stop the callbacks."""
        self._front_end.stop()

    def _start(self) -> "Iterator[None]":
        while not self.sampling:
            try:
                self._front_end.start(self.sampler.add)
            except FrontEndError as error:
                if str(error) != self.fault:
                    say(ERROR, str(error))
                self.fault = str(error)
                pause = Deadline(_RETRY_MS)
                while not pause.passed():
                    yield
            else:
                self.sampling, self.fault = True, None
                say(SAMPLING, f"{self._name}, recording {self.recording}")
