"""The application: one loop that gives the recorder and the link a slice of work in turn."""

import gc
import json
import os
import select
import sys
from time import sleep_ms

import machine

from fetalbeat_device import VERSION
from fetalbeat_device.config import CONFIG_FILE, SELF_CHECK_FILE, Config, ConfigError
from fetalbeat_device.config_file import load_config
from fetalbeat_device.console import STARTED, STOPPED, say
from fetalbeat_device.deadline import Deadline
from fetalbeat_device.led import DELIVERING, FRONT_END_FAULT, LEAD_OFF, NO_LINK, REFUSED, Led
from fetalbeat_device.link.uplink import Uplink
from fetalbeat_device.link.wifi import Wifi
from fetalbeat_device.outbox import Outbox
from fetalbeat_device.projection import METHOD
from fetalbeat_device.recorder import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

# The stock 160 MHz keeps up too, and draws less, but a garbage collection then nearly leaves a gap.
_CLOCK_HZ = 240_000_000
_SLICE_MS = 50  # callbacks run during the sleep, so this sets only how soon a frame leaves
_COLLECT_MS = 90_000  # well before the heap is full, when a collection would come at a bad moment
_WATCHDOG_MS = 20_000  # a TLS handshake may hold the processor for several seconds
_WATCHDOG_AT_REPL_MS = 24 * 3600 * 1000
_CRASH_PAUSE_MS = 5000  # time to read the message, or to press Ctrl-C
_BATTERY_DIVIDER = 2


class App:
    """Everything that the board does. All large buffers are allocated here, once."""

    def __init__(self, config: Config) -> None:
        self._config = config
        try:
            machine.freq(_CLOCK_HZ)
        except ValueError:
            pass  # an ESP32-C3, which is already at its fastest
        gc.collect()
        self.outbox = Outbox()  # first, while the heap is still in one piece
        self._wifi = Wifi(config)  # before the recording id: random numbers need the radio
        self.recorder = Recorder(config, self.outbox)
        self.uplink = Uplink(config, self._wifi, self.outbox, self.recorder, self._status)
        self._led = Led(config.pins.get("led"))
        self._battery = None
        if "battery" in config.pins:
            pin = machine.Pin(config.pins["battery"])
            self._battery = machine.ADC(pin, atten=machine.ADC.ATTN_11DB)

    def run(self, *first: "Iterator[None]") -> None:
        """Run until an exception, such as Ctrl-C. Each slice begins with the tasks in `first`."""
        tasks = first + (self.recorder.run(), self.uplink.run())
        idle = select.poll()  # of nothing: `sleep_ms` would keep the processor busy for 10 ms
        collection = Deadline(_COLLECT_MS)
        watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        gc.collect()
        try:
            while True:
                for task in tasks:
                    next(task)
                if collection.passed():
                    self.collect_garbage()
                    collection.restart()
                self._led.show(self._pattern())
                watchdog.feed()
                idle.ipoll(_SLICE_MS)
        finally:
            # It cannot be stopped and outlives a soft reset, so it would cut a flashing short.
            machine.WDT(timeout=_WATCHDOG_AT_REPL_MS)
            self.recorder.stop()
            self.uplink.close()
            self._led.show(0)

    def collect_garbage(self) -> None:
        """Collect just after a sample, which loses few enough to be bridged."""
        self.recorder.sampler.ring.wait_for_sample()
        gc.collect()

    def _pattern(self) -> int:
        if not self.recorder.sampling:
            return FRONT_END_FAULT
        if not self.uplink.connected:
            return REFUSED if self.uplink.refused else NO_LINK
        return LEAD_OFF if self.recorder.lead_off else DELIVERING

    def _status(self) -> bytes:
        battery, error = self._battery, self.recorder.fault or self.uplink.last_error
        status = {
            "online": True,
            "version": VERSION,
            "recording": self.recorder.recording,
            "front_end": self._config.front_end,
            "profile": self._config.profile,
            "battery_mv": battery.read_uv() * _BATTERY_DIVIDER // 1000 if battery else None,
            "rssi_dbm": self._wifi.rssi_dbm(),
            "dropped_frames": self.outbox.dropped,
            "lost_samples": self.recorder.sampler.lost_samples,
            "queued_frames": self.outbox.end - self.outbox.first,
            "reconnects": max(self.uplink.connections - 1, 0),
            "last_error": error[:160] if error else None,
        }
        return json.dumps(status).encode()


def main() -> None:
    """Run the firmware. Wrong settings and Ctrl-C end at the REPL; a crash restarts the board."""
    try:
        config = load_config()
        app = App(config)
        say(STARTED, f"version {VERSION}, device {config.device}, sums by {METHOD}")
        if SELF_CHECK_FILE in os.listdir():
            from fetalbeat_device.self_check import check_board

            os.remove(SELF_CHECK_FILE)
            app.run(check_board(app))
        else:
            app.run()
    except ConfigError as error:
        say(STOPPED, f"{CONFIG_FILE}: {error}")
    except Exception as error:
        say(STOPPED, f"{type(error).__name__}: {error}; restarting")
        sys.print_exception(error)
        sleep_ms(_CRASH_PAUSE_MS)
        machine.reset()
