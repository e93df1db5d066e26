from concurrent.futures import ThreadPoolExecutor

from fetalbeat.store import Database, Store, upkeep
from fetalbeat.store.database import now_ms
from fetalbeat.store.intake import set_statuses
from tests.support.analysis import arrive
from tests.support.signals import altered, frames_of


def test_a_redelivered_frame_is_stored_once(database):
    frames = frames_of(10)
    assert arrive(database, "belt", [*frames[:6], frames[3]]) == 6
    assert arrive(database, "belt", frames) == 4
    assert arrive(database, "belt", frames) == 0
    [recording] = Store(database).recordings("belt", limit=9)
    assert (recording.frames, upkeep.measure(database).waiting_frames) == (10, 10)


def test_missing_frames_are_counted_until_they_come(database):
    frames = frames_of(10)
    arrive(database, "belt", frames[2:4] + frames[7:])
    assert Store(database).recordings("belt", limit=1)[0].missing_frames == 5
    arrive(database, "belt", frames)
    assert Store(database).recordings("belt", limit=1)[0].missing_frames == 0


def test_a_device_cannot_write_into_the_recording_of_another(database):
    arrive(database, "belt", frames_of(10)[:4])
    arrive(database, "other", frames_of(10))
    assert Store(database).recordings("belt", limit=1)[0].frames == 4


def test_a_device_with_no_calendar_is_dated_by_arrival(bench):
    arrive(bench.database, "belt", [altered(frames_of(10)[6], started_ms=0)])
    assert bench.recording().started_ms == now_ms() - 7000


def test_a_status_makes_a_device_known_and_replaces_the_last(database):
    set_statuses(database, {"belt": '{"online": true}'})
    set_statuses(database, {"belt": '{"online": false}'})
    device = Store(database).device("belt")
    assert (device.status, device.recording) == ('{"online": false}', None)


def test_two_writers_that_share_a_recording_keep_its_count_true(database):
    frames = frames_of(60)
    other = Database(database.url)

    def write(into, mine):
        return sum(arrive(into, "belt", [frame]) for frame in mine)

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(write, [database, other], [frames, frames[::-1]])) == 60
    other.close()
    assert Store(database).recordings("belt", limit=1)[0].frames == 60
