"""A device that a test can meddle with while it runs in real time."""

import threading
import time

from fetalbeat_sim.link import encode_lead
from fetalbeat_sim.synthetic import pregnancy
from fetalbeat_wire import decode_frame, encode_frame, pair_of
from fetalbeat_wire.topics import frames_topic
from tests.support.publishing import connected

_LIVE_S = 240


class Belt:
    """Sends its first `past_s` seconds at once, but for those `lost`, and then one each second."""

    def __init__(self, gateway, name, past_s, *, lost=(), recording="0" * 16, leads=1, **options):
        self.flags = [0] * leads
        self.is_silent = False
        self._topic = frames_topic(name)
        self._broker_url = gateway.broker_url
        self._stop = threading.Event()
        made = pregnancy(past_s + _LIVE_S, **options)
        samples_uv = made.pair_uv if leads == 2 else made.samples_uv
        self._live_from = time.time()
        started_ms = round(1000 * (self._live_from - past_s))
        frames = list(encode_lead(samples_uv, recording=recording, started_ms=started_ms))
        gateway.publish(name, [frames[n] for n in range(past_s) if n not in lost])
        self._thread = threading.Thread(target=self._run, args=(frames[past_s:],))
        self._thread.start()

    def _run(self, frames):
        with connected(self._broker_url) as client:
            for due_s, frame in enumerate(frames, 1):  # by the clock, so that no delay adds up
                if self._stop.wait(max(0, self._live_from + due_s - time.time())):
                    return
                if not self.is_silent:
                    client.publish(self._topic, self._flagged(frame), qos=1)

    def _flagged(self, frame):
        decoded = decode_frame(frame)
        leads = decoded.leads
        for lead, flags in zip(leads, self.flags, strict=True):
            lead.flags = flags
        return encode_frame(pair_of(*leads, decoded.coupling) if len(leads) == 2 else leads[0])

    def stop(self):
        self._stop.set()
        self._thread.join()
