"""Runs main.py to the end of the scenario, then presses Ctrl-C and prints what it saw."""

import gc
import sys

import clock
import radio
from bench import scenario

gc.collect()

from fetalbeat_device.app import App  # noqa: E402

heap = []
run = App.run


def watch(self):
    global app
    app = self
    clock.on_sleep = on_sleep
    run(self)


def on_sleep(ms):
    seconds = clock.now_us // 1_000_000
    if scenario["pauses_s"] and seconds >= scenario["pauses_s"][0]:
        print("@pause", scenario["pauses_s"].pop(0))
        sys.stdin.readline()
    if seconds >= 40 * (len(heap) + 1):
        gc.collect()
        heap.append(gc.mem_alloc())
    if seconds == scenario.get("dies_s"):
        clock.source = None
    client = app.uplink._client
    if seconds >= scenario["seconds"] + (5 if client.tags else 0):
        clock.on_sleep = None
        raise KeyboardInterrupt
    radio.wait_for_reply(ms, client)


App.run = watch
try:
    import main  # noqa: F401
except KeyboardInterrupt:
    app.outbox._ring = None  # room for the report
    from report import report

    report(app, heap)
