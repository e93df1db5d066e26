"""Named API tokens. Each is a file in the secrets folder, with its rights and its hash.

The file is read at each use, so a token is withdrawn the moment that its file is gone.
"""

import hashlib
import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fetalbeat.service import credentials
from fetalbeat.service.settings import GatewayError
from fetalbeat_wire.topics import check_device_id


@dataclass(frozen=True, slots=True)
class Grant:
    """Who asks, and what they may do."""

    name: str
    read_only: bool = False
    devices: tuple[str, ...] | None = None
    """None opens every device."""
    sha256: str = field(default="", repr=False)


def digest(token: str) -> str:
    """Hash a token. With 128 random bits, it needs neither salt nor stretching."""
    return hashlib.sha256(token.encode()).hexdigest()


def add(folder: Path, name: str, *, read_only: bool = False, devices: Sequence[str] = ()) -> str:
    """Make a token, which begins with its name, and return it. It cannot be read again."""
    path = _path(folder, name)
    confined = sorted({check_device_id(device) for device in devices}) or None
    if path.exists():
        raise GatewayError(f"there is a token called {name} already; --remove withdraws it")
    credentials.prepare(folder)
    path.parent.mkdir(mode=0o700, exist_ok=True)
    token = f"{name}.{secrets.token_hex(16)}"
    entry = {"sha256": digest(token), "read_only": read_only, "devices": confined}
    credentials.write(folder, path, json.dumps(entry))
    return token


def remove(folder: Path, name: str) -> None:
    """Withdraw a token."""
    try:
        _path(folder, name).unlink()
    except FileNotFoundError as error:
        raise GatewayError(f"{folder} has no token {name}") from error


def find(folder: Path, name: str) -> Grant | None:
    """Return the rights of a name. A file that is damaged or cannot be read grants nothing."""
    try:
        entry = json.loads(_path(folder, name).read_bytes())
    except (OSError, ValueError, GatewayError):
        return None
    match entry:
        case {"sha256": str(sha256), "read_only": bool(read_only), "devices": None}:
            return Grant(name, read_only, None, sha256)
        case {"sha256": str(sha256), "read_only": bool(read_only), "devices": list(devices)}:
            return Grant(name, read_only, tuple(map(str, devices)), sha256)
    return None


def listed(folder: Path) -> dict[str, Grant | None]:
    """Return the rights of every name."""
    if not any(folder.iterdir()):  # raises, where glob would pass over a folder that is closed
        return {}
    return {path.name: find(folder, path.name) for path in sorted(folder.glob("tokens/[!.]*"))}


def _path(folder: Path, name: str) -> Path:
    try:
        return folder / "tokens" / check_device_id(name)
    except ValueError as error:
        raise GatewayError(
            f"a token's name is 1 to 64 letters, digits, '.', '_' or '-', beginning with a letter "
            f"or digit, not {name!r}"
        ) from error
