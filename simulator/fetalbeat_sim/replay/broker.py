"""Where a virtual device publishes."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerError(Exception):
    """The broker cannot be used. The message is one line, and never holds the password."""


@dataclass(frozen=True, kw_only=True)
class Broker:
    """A broker's address and credentials."""

    host: str
    port: int
    tls: bool
    user: str | None
    password: str | None = field(repr=False)
    ca_file: Path | None

    @classmethod
    def parse(cls, url: str, ca_file: Path | None = None) -> "Broker":
        """Read ``mqtt[s]://[user:password@]host[:port]``."""
        malformed = BrokerError(
            "--broker must be mqtt://[user:password@]host:port or mqtts://..., with any "
            "@ : / ? # in the password percent-encoded."
        )
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            raise malformed from None
        extra = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme not in _PORTS or not parts.hostname or port == 0 or extra:
            raise malformed
        if ca_file and parts.scheme != "mqtts":
            raise BrokerError("--broker-ca needs an mqtts:// URL; mqtt:// is not encrypted.")
        return cls(
            host=parts.hostname,
            port=port or _PORTS[parts.scheme],
            tls=parts.scheme == "mqtts",
            user=parts.username and unquote(parts.username),
            password=parts.password and unquote(parts.password),
            ca_file=ca_file,
        )

    def __str__(self) -> str:
        return f"the broker at {self.host}:{self.port}"
