"""The gateway: frames in over MQTT, readings out over HTTP."""

from fetalbeat.service.gateway import Gateway
from fetalbeat.service.settings import GatewayError, Settings

__all__ = ["Gateway", "GatewayError", "Settings"]
