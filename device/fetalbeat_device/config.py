"""The settings of one board, from its config.json. docs/device.md explains each."""

CONFIG_FILE = "config.json"
CA_FILE = "broker-ca.der"
SELF_CHECK_FILE = "self-check"  # `flash` leaves it, and the next start takes it away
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
    leads: int
    frames_per_wake: int
    pins: dict[str, int]
