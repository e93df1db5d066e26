"""The settings of one board, from its config.json. docs/device.md explains each."""

import json
import sys

CONFIG_FILE = "config.json"
CA_FILE = "broker-ca.der"
CONFIG_VERSION = 1


class ConfigError(ValueError):
    """A setting is missing, unknown or wrong. The message never holds a password."""


class Config:
    """Settings that have been checked."""

    device: str
    wifi_ssid: str
    wifi_password: str
    broker_host: str
    broker_port: int
    broker_user: str
    broker_password: str
    tls: bool
    ntp_host: str
    flashed_at: int
    profile: str
    front_end: str
    frames_per_wake: int
    pins: dict[str, int]


def load_config(path: str = CONFIG_FILE) -> Config:
    """Read and check the settings, or raise ConfigError."""
    from fetalbeat_device.validation import Validator

    if sys.implementation.name == "micropython":  # needed once, so let its RAM be collected
        del sys.modules["fetalbeat_device.validation"]
        delattr(sys.modules["fetalbeat_device"], "validation")
    try:
        with open(path) as file:
            settings = json.load(file)
    except OSError:
        raise ConfigError("the file is missing; `fetalbeat flash` writes it")
    except ValueError:
        raise ConfigError("the file is not valid JSON")
    return Validator(settings).config
