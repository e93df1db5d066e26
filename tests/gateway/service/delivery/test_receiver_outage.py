import time

from tests.support.gateway import gateway_in_threads
from tests.support.receiver import Receiver
from tests.support.signals import frames_of, times_of
from tests.support.waiting import wait_for


def test_a_receiver_that_is_down_then_slow_then_failing_gets_every_reading_in_order(tmp_path):
    def answer(_):
        count = len(receiver.posts)
        time.sleep(1.5 if count <= 2 else 0)
        return {4: (500, {}), 5: (500, {}), 7: (429, {"Retry-After": "2"})}.get(count, (200, {}))

    frames = frames_of(120)
    with Receiver() as receiver, gateway_in_threads(tmp_path, post_to=receiver.url) as gateway:
        gateway.publish("belt", frames[:60], period_s=1)
        assert gateway.get("/v1/devices/belt/fhr")["status"] == "ok"
        assert gateway.metric("outbox_depth") > 45

        receiver.answer = answer
        receiver.start()
        gateway.publish("belt", frames[60:])
        gateway.finished("belt")
        wait_for(lambda: gateway.metric("outbox_depth") == 0)

    assert [reading["time"] for reading in receiver.accepted("belt")] == times_of(range(120))
    assert [post.status for post in receiver.posts[3:8]] == [500, 500, 200, 429, 200]
    assert receiver.posts[7].at - receiver.posts[6].at >= 2
