"""Reading config.json at boot."""

import json
import sys

from fetalbeat_device.config import CONFIG_FILE, Config, ConfigError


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
