"""Joining the Wi-Fi network."""

import network

from fetalbeat_device.deadline import Deadline
from fetalbeat_device.link import LinkError, RefusedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from fetalbeat_device.config import Config

_JOIN_MS = 12_000
_LAST_TRY_MS = 6000
_REFUSED = (network.STAT_WRONG_PASSWORD, network.STAT_HANDSHAKE_TIMEOUT, 15)  # 15: WPA's time-out


class Wifi:
    """The station interface. Make it before sampling starts: waking the radio blocks."""

    def __init__(self, config: "Config") -> None:
        self._config = config
        self._station = station = network.WLAN(network.STA_IF)
        station.active(True)
        # Sleeping through more beacons delays acknowledgements, which suits frames sent in bursts.
        saving = config.frames_per_wake > 1
        station.config(pm=station.PM_POWERSAVE if saving else station.PM_PERFORMANCE)

    def join(self) -> "Iterator[None]":
        """Join the network unless already joined, or raise LinkError."""
        station, ssid = self._station, self._config.wifi_ssid
        if station.isconnected():
            return
        station.disconnect()  # or the driver, which may be retrying by itself, refuses to connect
        yield
        station.connect(ssid, self._config.wifi_password)
        deadline = Deadline(_JOIN_MS)
        refused = False
        while not station.isconnected() and not deadline.passed():
            refused = refused or station.status() in _REFUSED
            yield
        # While the driver retries, it hides most reasons, a wrong password's among them.
        station.config(reconnects=0)
        deadline = Deadline(_LAST_TRY_MS)
        while station.status() == network.STAT_CONNECTING and not deadline.passed():
            yield
        status = station.status()
        station.config(reconnects=-1)
        if station.isconnected():
            return
        station.disconnect()  # the radio rests until the next try
        if refused or status in _REFUSED:
            raise RefusedError(f"the Wi-Fi network {ssid} refused the password")
        if status == network.STAT_NO_AP_FOUND:
            raise LinkError(f"no Wi-Fi network named {ssid} is in range on 2.4 GHz")
        raise LinkError(f"cannot join the Wi-Fi network {ssid} (status {status})")

    def rssi_dbm(self) -> "int | None":
        """Return the signal strength, if joined."""
        try:
            return int(self._station.status("rssi"))
        except OSError:
            return None
