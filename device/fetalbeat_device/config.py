"""config.json, checked by the same code on the board and in `fetalbeat flash`."""

import json

from fetalbeat_wire import PROFILES
from fetalbeat_wire.topics import check_device_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

CONFIG_FILE = "config.json"
CA_FILE = "broker-ca.der"
CONFIG_VERSION = 1
FRONT_END_PINS: dict[str, tuple[str, ...]] = {
    "ads1292": ("sck", "mosi", "miso", "cs", "drdy", "reset"),
    "ad8232": ("adc", "lo_plus", "lo_minus"),
    "test": (),
}
OPTIONAL_PINS = ("led", "battery")
MAX_FRAMES_PER_WAKE = 8  # the gateway calls a device silent after ten seconds
_MAX_GPIO = 48


class ConfigError(ValueError):
    """A setting is missing, unknown or wrong. The message never holds a password."""


class Config:
    """The settings of one board; docs/device.md explains each."""

    def __init__(self, settings: "Any") -> None:
        if not isinstance(settings, dict):
            raise ConfigError("the settings must be a JSON object")
        self._unread = dict(settings)
        version = self._unread.pop("version", None)
        if version != CONFIG_VERSION:
            raise ConfigError(f"version is {version}; this firmware reads {CONFIG_VERSION}")
        self.device = self._text("device", 1, 255)
        try:
            check_device_id(self.device)
        except ValueError as error:
            raise ConfigError(str(error))
        self.wifi_ssid = self._text("wifi_ssid", 1, 32)
        self.wifi_password = self._text("wifi_password", 0, 64)
        self.tls = self._take("tls", bool, "true or false", False)
        self.broker_host = self._text("broker_host", 1, 253)
        self.broker_port = self._number("broker_port", 1, 65535, 8883 if self.tls else 1883)
        self.broker_user = self._text("broker_user", 0, 255)
        self.broker_password = self._text("broker_password", 0, 255)
        if self.broker_password and not self.broker_user:
            raise ConfigError("broker_password needs a broker_user")
        self.ntp_host = self._text("ntp_host", 0, 253, "pool.ntp.org")
        self.flashed_at = self._number("flashed_at", 0, 0xFFFFFFFF, 0)
        self.profile = self._choice("profile", PROFILES, "standard")
        self.front_end = self._choice("front_end", FRONT_END_PINS, "ads1292")
        self.frames_per_wake = self._number("frames_per_wake", 1, MAX_FRAMES_PER_WAKE, 1)
        self.pins: dict[str, int] = self._take("pins", dict, "an object of GPIO numbers", {})
        _check_pins(self.pins, self.front_end)
        if self._unread:
            raise ConfigError(f"unknown setting {min(self._unread)!r}")

    def _take(self, key: str, kind: type, expected: str, default: object) -> "Any":
        value = self._unread.pop(key, default)
        if type(value) is not kind:
            raise ConfigError(f"{key} must be {expected}")
        return value

    def _text(self, key: str, least: int, most: int, default: str = "") -> str:
        expected = f"text of {least} to {most} bytes"
        text: str = self._take(key, str, expected, default)
        if not least <= len(text.encode()) <= most:
            raise ConfigError(f"{key} must be {expected}")
        return text

    def _number(self, key: str, least: int, most: int, default: int) -> int:
        expected = f"a whole number from {least} to {most}"
        number: int = self._take(key, int, expected, default)
        if not least <= number <= most:
            raise ConfigError(f"{key} must be {expected}, not {number}")
        return number

    def _choice(self, key: str, choices: "Iterable[str]", default: str) -> str:
        expected = "one of " + ", ".join(sorted(choices))
        choice: str = self._take(key, str, expected, default)
        if choice not in choices:
            raise ConfigError(f"{key} must be {expected}, not {choice!r}")
        return choice


def load_config(path: str = CONFIG_FILE) -> Config:
    """Read and check the settings, or raise ConfigError."""
    try:
        with open(path) as file:
            settings = json.load(file)
    except OSError:
        raise ConfigError("the file is missing; `fetalbeat flash` writes it")
    except ValueError:
        raise ConfigError("the file is not valid JSON")
    return Config(settings)


def _check_pins(pins: dict[str, int], front_end: str) -> None:
    needed = FRONT_END_PINS[front_end]
    for name in needed:
        if name not in pins:
            raise ConfigError(f"the {front_end} front end needs pin {name}")
    users: dict[int, str] = {}
    for name, gpio in sorted(pins.items()):
        if name not in needed + OPTIONAL_PINS:
            known = ", ".join(needed + OPTIONAL_PINS)
            raise ConfigError(f"the {front_end} front end has no pin {name!r}; it has {known}")
        if type(gpio) is not int or not 0 <= gpio <= _MAX_GPIO:
            raise ConfigError(f"pin {name} must be a GPIO number from 0 to {_MAX_GPIO}")
        if gpio in users:
            raise ConfigError(f"pins {users[gpio]} and {name} are both GPIO {gpio}")
        users[gpio] = name
