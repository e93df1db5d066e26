"""What can go wrong between the electrodes and the broker."""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

OUTBOX_FRAMES = {1: 120, 2: 67}  # by the number of leads: what the firmware's is sure to hold
BOOT_S = 3  # of signal that a rebooting board misses
_MOST_OVERTAKEN = 3


class Message(NamedTuple):
    """A frame, and when it leaves the device, in seconds from the replay's first sample."""

    due_s: float
    frame: bytes


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Chances are from 0 to 1 for each frame, and times are seconds of signal."""

    loss: float = 0.0
    duplication: float = 0.0
    reordering: float = 0.0
    outages: tuple[tuple[float, float], ...] = ()
    """The start and length of each."""
    reboots_s: tuple[float, ...] = ()
    clock_error: float = 0.0
    """0.01 is a sample clock that runs 1% fast."""
    seed: int = 0

    def check(self, duration_s: float) -> None:
        """Raise ValueError for a fault that cannot happen in a recording of this length."""
        if math.isnan(self.loss + self.duplication + self.reordering + self.clock_error):
            raise ValueError("A fault's percentage must be a number.")
        for start_s, length_s in self.outages:
            if not (0 <= start_s < duration_s and 0 < length_s < math.inf):
                raise ValueError(
                    f"--outage {start_s:g}:{length_s:g} must start within the recording's "
                    f"{duration_s:g} s, and last for some time."
                )
        for time_s in self.reboots_s:
            if not 0 < time_s < duration_s - BOOT_S - 1:
                raise ValueError(
                    f"--reboot {time_s:g} must lie within the recording's {duration_s:g} s, "
                    f"over {BOOT_S + 1} s before its end."
                )


def disturb(
    messages: Iterable[Message], faults: Faults, device: str, leads: int
) -> Iterator[Message]:
    """Pass messages through the link. The closing frame is never lost, so the recording ends."""
    chance = random.Random(f"{faults.seed}/{device}")
    for start_s, length_s in sorted(faults.outages):
        messages = _outage(messages, start_s, start_s + length_s, OUTBOX_FRAMES[leads])
    messages = _lose(messages, faults.loss, chance)
    messages = _duplicate(messages, faults.duplication, chance)
    return _reorder(messages, faults.reordering, chance)


def _outage(
    messages: Iterable[Message], start_s: float, end_s: float, room: int
) -> Iterator[Message]:
    """Frames wait in the outbox, which drops the oldest when full, and then leave in a burst."""
    outbox: deque[Message] = deque(maxlen=room)
    for message in messages:
        if start_s < message.due_s <= end_s:
            outbox.append(message._replace(due_s=end_s))
        else:
            yield from outbox
            outbox.clear()
            yield message
    yield from outbox


def _lose(messages: Iterable[Message], share: float, chance: random.Random) -> Iterator[Message]:
    previous = None
    for message in messages:
        if previous and chance.random() >= share:
            yield previous
        previous = message
    if previous:
        yield previous


def _duplicate(
    messages: Iterable[Message], share: float, chance: random.Random
) -> Iterator[Message]:
    for message in messages:
        yield message
        if chance.random() < share:
            yield message


def _reorder(messages: Iterable[Message], share: float, chance: random.Random) -> Iterator[Message]:
    """A frame that is held back is overtaken by up to three others."""
    held: list[tuple[int, bytes]] = []
    due_s = 0.0
    for number, (due_s, frame) in enumerate(messages):
        if chance.random() < share:
            held.append((number + chance.randint(1, _MOST_OVERTAKEN), frame))
        else:
            yield Message(due_s, frame)
        yield from (Message(due_s, late) for turn, late in held if turn == number)
        held = [(turn, late) for turn, late in held if turn > number]
    yield from (Message(due_s, late) for _, late in sorted(held))
