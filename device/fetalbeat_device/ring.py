"""The samples that callbacks have read and the main loop has yet to take: all that they share."""

from array import array
from time import sleep_us

from fetalbeat_wire.kernel import kernel

# Each sample is three words: the tick of its reading, then `count << 2 | flags` for each lead.
SAMPLE_WORDS = 3
HEAD, TAIL, FIRST_WORD = 0, 1, 2  # two more words say where the next is put, and the next taken
LAST_WORD = FIRST_WORD + 255 * SAMPLE_WORDS  # room for five slices of the main loop
_LOOK_US = 20
_MOST_LOOKS = 60  # over a period


class Ring:
    """A queue in `words`. Only `put` moves its head, and only the sampler its tail."""

    def __init__(self) -> None:
        self.words = array("i", range(LAST_WORD + SAMPLE_WORDS))
        self.words[HEAD] = self.words[TAIL] = FIRST_WORD

    @kernel
    def put(self, tick_us: int, first: int, second: int) -> None:
        """Store a sample, unless the ring is full; the sampler will then find it missing."""
        words: array[int] = self.words
        head = words[HEAD]
        after = FIRST_WORD if head == LAST_WORD else head + SAMPLE_WORDS
        if after != words[TAIL]:
            words[head] = tick_us
            words[head + 1] = first
            words[head + 2] = second
            words[HEAD] = after

    def wait_for_sample(self) -> None:
        """Return just after a callback, when the processor can be held longest without a loss.

        The next sample comes within one period, and may be read until the one after it comes.
        """
        head = 0  # read only inside the loop, whose first jump lets a late callback run
        for _ in range(_MOST_LOOKS):
            if 0 < head != self.words[HEAD]:
                return
            head = self.words[HEAD]
            sleep_us(_LOOK_US)
