"""The ESP32's `time` on a virtual clock, and its soft callbacks. This folder runs on MicroPython.

Ticks wrap at 2**30 and the epoch is 2000. Callbacks come a little late, run with the heap locked,
and are held back by a stall, of which only eight survive.
"""

import time as host_time

import micropython
from micropython import const

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_EPOCH_S = const(946_684_800)
_QUEUE = const(8)

now_us = 0
ticks_origin_us = 0
rtc_origin_us = 0
source = None  # has .next_us, .tick() and .callback()
stalls = []  # (at_us, for_us), soonest first
on_sleep = None


def ticks_us():
    return (ticks_origin_us + now_us) & _MASK


def ticks_ms():
    return (ticks_origin_us + now_us) // 1000 & _MASK


def ticks_add(ticks, delta):
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _MASK


def ticks_diff(later, earlier):
    return ((later - earlier + _HALF) & _MASK) - _HALF


def time_ns():
    return (rtc_origin_us + now_us) * 1000


def gmtime(seconds):
    return host_time.gmtime(seconds + _EPOCH_S)[:8]


def datetime(fields):
    global rtc_origin_us
    year, month, day, _, hour, minute, second, microsecond = fields
    seconds = host_time.mktime((year, month, day, hour, minute, second, 0, 0, 0)) - _EPOCH_S
    rtc_origin_us = seconds * 1_000_000 + microsecond - now_us


def sleep_ms(ms):
    if on_sleep:
        on_sleep(ms)
    sleep_us(1000 * ms)


def sleep_us(us):
    global now_us
    end_us = now_us + us
    while source and source.next_us <= end_us:
        now_us = max(now_us, source.next_us + 20 + source.next_us * 7 // 1000 % 61)
        if stalls and now_us >= stalls[0][0]:
            now_us += stalls.pop(0)[1]
        queued = 0
        while queued or source.next_us <= now_us:
            while source.next_us <= now_us:
                source.tick()
                queued = min(queued + 1, _QUEUE)
            micropython.heap_lock()
            try:
                source.callback()
            finally:
                micropython.heap_unlock()
            queued -= 1
            now_us += 30
    now_us = max(now_us, end_us)
