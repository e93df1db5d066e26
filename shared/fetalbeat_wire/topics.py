"""MQTT topics, and the device ids that they contain."""

FRAMES = "frames"
STATUS = "status"
ALL_FRAMES = "fetalbeat/+/frames"
ALL_STATUS = "fetalbeat/+/status"
MAX_DEVICE_ID = 64

_ALPHANUMERIC = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"


def check_device_id(device: str) -> str:
    """Return `device`, or raise ValueError if it is unfit for a topic, a URL or a file name."""
    if (
        not 0 < len(device) <= MAX_DEVICE_ID
        or device[0] not in _ALPHANUMERIC
        or device.strip(_ALPHANUMERIC + "._-")
    ):
        raise ValueError(
            f"device id {device[: MAX_DEVICE_ID + 1]!r} must be 1 to {MAX_DEVICE_ID} ASCII "
            + "letters, digits, '.', '_' or '-', and begin with a letter or digit"
        )
    return device


def frames_topic(device: str) -> str:
    """Return the topic of a device's frames."""
    return f"fetalbeat/{check_device_id(device)}/{FRAMES}"


def status_topic(device: str) -> str:
    """Return the topic of a device's retained status and last will."""
    return f"fetalbeat/{check_device_id(device)}/{STATUS}"


def parse_topic(topic: str) -> tuple[str, str]:
    """Return the device and the kind, FRAMES or STATUS, or raise ValueError."""
    parts = topic.split("/", 3)
    if len(parts) != 3 or parts[0] != "fetalbeat" or parts[2] not in (FRAMES, STATUS):
        raise ValueError(f"{topic[:100]!r} is not fetalbeat/DEVICE/frames or .../status")
    return check_device_id(parts[1]), parts[2]
