"""The broker that needs no installing: rumqttd, in a child process that dies with this one.

It keeps nothing on disk and has no ACL, so it suits one machine or a trusted bench.
"""

import json
import secrets
import tempfile
from pathlib import Path

from iotcore import Broker

from fetalbeat.service.addresses import BrokerUrl, host_and_port, listen, own_address
from fetalbeat.service.credentials import GATEWAY_USER, device_passwords
from fetalbeat.service.settings import GatewayError, Settings, is_loopback

_START_TIMEOUT_S = 60

# The segments are its queue: 128 MB, or a week of one device's standard frames. A payload far over
# the frame limit is let through, so that ingest can count it and say whose it was.
_CONFIG = """\
id = 0

[router]
max_connections = 10000
max_outgoing_packet_count = 200
max_segment_size = 8388608
max_segment_count = 16

[v4.1]
name = "devices"
listen = "{address}"
next_connection_delay_ms = 1

[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 4194304
max_inflight_count = 100
dynamic_filters = false
"""


class EmbeddedBroker:
    """Listens where the settings say. With a secrets folder, it asks for passwords."""

    def __init__(self, settings: Settings) -> None:
        passwords = device_passwords(settings.secrets) if settings.secrets else {}
        if not passwords and not is_loopback(settings.mqtt_host):
            raise GatewayError(
                f"the embedded broker needs device credentials to listen on {settings.mqtt_host}: "
                "run `fetalbeat add-device ID`, then pass --secrets"
            )
        with listen(settings.mqtt_host, settings.mqtt_port, "--mqtt-port") as probe:
            self._config = _CONFIG.format(address=host_and_port(*probe.getsockname()[:2]))
            host, port = own_address(probe)
        self.url = BrokerUrl(host, port)
        if settings.secrets:
            passwords[GATEWAY_USER] = secrets.token_hex(16)
            self.url = BrokerUrl(host, port, user=GATEWAY_USER, password=passwords[GATEWAY_USER])
            self._config += "\n[v4.1.connections.auth]\n" + "".join(
                f"{json.dumps(user)} = {json.dumps(word)}\n" for user, word in passwords.items()
            )
        self._broker: Broker | None = None

    @property
    def running(self) -> bool:
        """Whether the child process is alive."""
        return self._broker is not None and self._broker.is_running

    def start(self) -> None:
        """Return once it accepts connections."""
        with tempfile.TemporaryDirectory() as folder:  # private, and gone once it has been read
            path = Path(folder, "rumqttd.toml")
            path.write_text(self._config)
            try:
                self._broker = Broker(config_path=str(path)).start(_START_TIMEOUT_S)
            except (OSError, RuntimeError) as error:
                raise GatewayError(f"cannot start a broker on {self.url}: {error}") from error

    def stop(self) -> None:
        """End the child process."""
        if self._broker is not None:
            self._broker.stop()
