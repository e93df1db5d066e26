from hypothesis import given
from hypothesis import strategies as st

from fetalbeat_device.encoder import STANDARD_MAX_BYTES
from fetalbeat_device.outbox import Outbox
from fetalbeat_wire.codec import strip_frame


def contents(outbox):
    out = memoryview(bytearray(300))
    return [bytes(out[: outbox.copy(number, out)]) for number in range(outbox.first, outbox.end)]


def test_it_holds_two_minutes_of_the_longest_standard_frames():
    outbox = Outbox()
    for _ in range(120):
        outbox.put(strip_frame(bytes(STANDARD_MAX_BYTES)))
    assert (outbox.dropped, len(contents(outbox))) == (0, 120)


@given(st.lists(st.binary(min_size=1, max_size=40) | st.integers(0, 3), min_size=20, max_size=80))
def test_it_is_a_queue_that_drops_and_counts_its_oldest(events):
    outbox, model, dropped = Outbox(101), [], 0
    for event in events:
        if isinstance(event, bytes):
            outbox.put(event)
            model.append(event)
            while sum(len(frame) + 2 for frame in model) > 101:
                del model[0]
                dropped += 1
        else:
            outbox.release_before(min(outbox.first + event, outbox.end))
            del model[:event]
        assert (contents(outbox), outbox.dropped) == (model, dropped)
