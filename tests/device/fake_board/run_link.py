"""Feeds one frame a virtual second to the firmware's link, with no sampling, for many hours."""

import gc

import clock
import radio
from bench import scenario

gc.collect()

from fetalbeat_device.app import App, load_config  # noqa: E402

app = App(load_config())
app.recorder.sampling = True
app.uplink._connection._wait_for_sample = lambda: None
linking = app.uplink.run()
frames, heap = scenario["frames"], []


def slice_of(ms):
    next(linking)
    radio.wait_for_reply(ms, app.uplink._client)
    clock.sleep_ms(ms)


while not app.uplink.connected:
    slice_of(50)
for number in range(frames):
    app.outbox.put(app.recorder._encoder.out, 18, 190)
    slice_of(1000)
    if number % 5000 == 100:
        gc.collect()
        heap.append(gc.mem_alloc())
while app.outbox.first < frames:
    slice_of(50)
app.outbox._ring = None  # room for the report

from report import report  # noqa: E402

report(app, heap)
