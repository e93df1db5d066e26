import pytest

from fetalbeat_wire.topics import FRAMES, STATUS, frames_topic, parse_topic, status_topic


def test_topics_carry_the_device():
    assert frames_topic("belt-7") == "fetalbeat/belt-7/frames"
    assert parse_topic(frames_topic("Ward_3.a")) == ("Ward_3.a", FRAMES)
    assert parse_topic(status_topic("x" * 64)) == ("x" * 64, STATUS)


@pytest.mark.parametrize("device", ["", "x" * 65, "a/b", "a+", "#", "..", "-a", "a b", "é", "a\n"])
def test_an_unfit_device_id_is_refused(device):
    with pytest.raises(ValueError, match="device id"):
        frames_topic(device)


@pytest.mark.parametrize(
    "topic", ["", "fetalbeat/a", "other/a/frames", "fetalbeat/a/frames/1", "fetalbeat//frames"]
)
def test_a_foreign_topic_is_refused(topic):
    with pytest.raises(ValueError, match=r"is not fetalbeat|device id"):
        parse_topic(topic)
