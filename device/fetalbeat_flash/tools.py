"""Running esptool, mpremote and mpy-cross, from this Python environment whatever the PATH."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from fetalbeat_flash import FlashError

_MODULES = ("serial", "mpremote", "mpy_cross", "esptool")


def require_tools() -> None:
    """Raise FlashError unless the `flash` extra is installed."""
    if not all(map(find_spec, _MODULES)):
        raise FlashError("flashing needs more tools: pip install 'fetalbeat[flash]'")


def run_tool(
    module: str,
    *arguments: str,
    doing: str,
    timeout_s: float,
    folder: Path | None = None,
    secret: bool = False,
) -> str:
    """Return a tool's output. If it fails, its last words are passed on, unless `secret`."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", module, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise FlashError(f"cannot {doing}: {module} did not finish in {timeout_s:.0f} s") from None
    if done.returncode:
        lines = (
            [] if secret else [line.strip() for line in done.stdout.splitlines() if line.strip()]
        )
        errors = [line for line in lines if "error" in line.lower()] or lines
        raise FlashError(f"cannot {doing}: {errors[-1] if errors else f'{module} failed'}")
    return done.stdout
