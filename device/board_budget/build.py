"""Building MicroPython for the emulator, from Debian's packages alone."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from board_budget import BudgetError

PORT = Path(__file__).with_name("port")
_RELEASE, _VERSION = "trixie", "1.25.0"  # the oldest MicroPython that the firmware supports
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_COMPILER = "riscv64-unknown-elf-gcc"
_PACKAGES = {
    _COMPILER: "gcc-riscv64-unknown-elf",
    "qemu-system-riscv32": "qemu-system-misc",
    "dpkg-source": "dpkg-dev",
}


def build_micropython(cache: Path) -> Path:
    """Return the program, which is built in `cache` unless it is there already."""
    _require_packages()
    sources = sorted(path for path in PORT.iterdir() if path.suffix in ("", ".c", ".h"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources if path.is_file()))
    program = cache / f"micropython-{digest.hexdigest()[:12]}.elf"
    if not program.exists():
        source = _fetch_source(cache / "source")
        print(f"Building MicroPython {_VERSION} in {cache}; it takes a minute or two", flush=True)
        _run("make", f"SOURCE={source}", f"BUILD={cache / 'build'}", folder=PORT)
        shutil.copy(cache / "build" / "micropython.elf", program)
    return program


def _require_packages() -> None:
    if not shutil.which("apt-get"):
        raise BudgetError("the board's budget needs Debian 12 or 13, for its packages")
    missing = [package for program, package in _PACKAGES.items() if not shutil.which(program)]
    if not shutil.which(_COMPILER) or "/" not in _run(_COMPILER, "-print-file-name=picolibc.specs"):
        missing.append("picolibc-riscv64-unknown-elf")
    if missing:
        raise BudgetError(f"first run: apt-get install --no-install-recommends {' '.join(missing)}")


def _fetch_source(folder: Path) -> Path:
    """Ask this machine's own Debian mirror, with lists of our own, so that no root is needed."""
    unpacked = f"micropython-{_VERSION}*/"
    if not any(folder.glob(unpacked)):
        mirrors = _run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
        if not mirrors:
            raise BudgetError("apt knows no Debian mirror; first run: apt-get update")
        for name in ("lists/partial", "parts"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        line = f"deb-src [signed-by={_KEYRING}] {mirrors.split()[0]} {_RELEASE} main\n"
        (folder / "sources.list").write_text(line)
        places = {
            "Etc::SourceList": "sources.list",
            "Etc::SourceParts": "parts",
            "State::Lists": "lists",
            "Cache": "",
        }
        apt = ["apt-get", *(f"-oDir::{key}={folder / name}" for key, name in places.items())]
        _run(*apt, "update", folder=folder)
        _run(*apt, "source", "micropython", folder=folder)
    for source in folder.glob(unpacked):
        return source
    raise BudgetError(f"Debian {_RELEASE} no longer has MicroPython {_VERSION}; see {folder}")


def _run(*command: str, folder: Path | None = None) -> str:
    environment = os.environ | {"MAKEFLAGS": ""}  # this is no part of the make that started us
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BudgetError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    return done.stdout.strip()
