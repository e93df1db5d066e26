"""Makes the firmware's own collections and socket writes hold the callbacks back, as on a board."""

import sys

import clock


def stall_as_a_board(firmware, connection, scenario):
    global _collection_us
    _collection_us = scenario["collection_us"]
    least_us, most_us = scenario["write_us"]
    write = connection.write

    def slow_write(data):
        written = write(data)
        _stall(least_us + clock.now_us // 1000 * 379 % (most_us - least_us))
        return written

    connection.write = slow_write
    firmware.gc = sys.modules[__name__]


def collect():
    _stall(_collection_us)


def _stall(us):
    clock.now_us += us
    clock.sleep_us(0)
