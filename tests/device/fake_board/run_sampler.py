"""Counts the bytes that the ADS1292's callbacks take from the heap, even for a moment."""

import json

import bench  # noqa: F401
import clock
import hardware
import micropython

from fetalbeat_device.app import App, load_config

app = App(load_config())
next(app.recorder.run())
chip, taken = hardware.chip, 0
for _ in range(900):
    clock.now_us = chip.next_us
    chip.tick()
    before = micropython.mem_total()
    chip.callback()
    taken += micropython.mem_total() - before
print("@report", json.dumps({"samples": app.recorder.sampler._index, "bytes": taken}))
