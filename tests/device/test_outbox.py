import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetalbeat_device.encoder import STANDARD_MAX_BYTES
from fetalbeat_device.outbox import Outbox
from fetalbeat_device.pair_encoder import PAIR_MEAN_BYTES
from fetalbeat_wire.codec import CHECKSUM_BYTES, STRIPPED_AT


def contents(outbox):
    out = memoryview(bytearray(400))
    return [bytes(out[: outbox.copy(number, out, 0)]) for number in range(outbox.first, outbox.end)]


@pytest.mark.parametrize(("size", "seconds"), [(STANDARD_MAX_BYTES, 120), (PAIR_MEAN_BYTES, 67)])
def test_it_holds_the_documented_time_of_standard_frames(size, seconds):
    outbox = Outbox()
    for _ in range(seconds):
        outbox.put(memoryview(bytearray(size)), STRIPPED_AT, size - CHECKSUM_BYTES)
    assert (outbox.dropped, len(contents(outbox))) == (0, seconds)


@given(st.lists(st.binary(min_size=1, max_size=40) | st.integers(0, 3), min_size=20, max_size=80))
def test_it_is_a_queue_that_drops_and_counts_its_oldest(events):
    outbox, model, dropped = Outbox(101), [], 0
    for event in events:
        if isinstance(event, bytes):
            outbox.put(memoryview(bytearray(event)), 0, len(event))
            model.append(event)
            while sum(len(frame) + 2 for frame in model) > 101:
                del model[0]
                dropped += 1
        else:
            outbox.release_before(min(outbox.first + event, outbox.end))
            del model[:event]
        assert (contents(outbox), outbox.dropped) == (model, dropped)
