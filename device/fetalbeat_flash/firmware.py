"""Compiling the firmware, from the installed packages, for one board."""

import re
import subprocess
from pathlib import Path

from fetalbeat_flash import FlashError
from fetalbeat_flash.linker import link

PACKAGE = "fetalbeat_device"
MAIN = f"from {PACKAGE}.app import main\n\nmain()\n"
# The modules that stay files. Loading the first few one at a time lets each fill the holes that
# the last left in the heap; the others are loaded only when needed.
_AT_BOOT = ("encoder", "link.uplink", "recorder", "app")
_ON_DEMAND = (
    "validation",
    "frontends.ads1292",
    "frontends.pacer",
    "frontends.ad8232",
    "frontends.built_in",
)
# By their number in sys.implementation._mpy. The first is the unix port's.
_ARCHITECTURES = {2: "x64", 10: "xtensawin", 11: "rv32imc"}


def architecture(mpy: int) -> str:
    """Name the machine code that a board runs, if mpy-cross can write its version of .mpy."""
    wanted = f"{mpy & 255}.{mpy >> 8 & 3}"
    written = re.findall(r"mpy v([\d.]+)", _mpy_cross("--version"))[0]
    if wanted != written:
        raise FlashError(
            f"the board reads .mpy version {wanted} and mpy-cross writes {written}; "
            "give --image with MicroPython 1.25 or later, or upgrade mpy-cross"
        )
    if mpy >> 10 & 15 not in _ARCHITECTURES:
        raise FlashError(
            "the board's MicroPython cannot run machine code; give --image with 1.25 or later"
        )
    return _ARCHITECTURES[mpy >> 10 & 15]


def build(march: str, folder: Path) -> None:
    """Write main.py and the compiled package into `folder`, as they will lie on the board."""
    modules = [f"{PACKAGE}.{name}" for name in (*_AT_BOOT, *_ON_DEMAND)] + ["fetalbeat_wire.matrix"]
    sources = link({module: f"{PACKAGE}.{_last(module)}" for module in modules}, entry="main")
    loads = [f"import {PACKAGE}.{_last(name)}\ngc.collect()\n" for name in _AT_BOOT]
    sources["__init__"] = "import gc\n" + "".join(loads)
    (folder / PACKAGE).mkdir()
    for name, source in sources.items():
        path = folder / PACKAGE / f"{_last(name)}.py"
        path.write_text(source, "utf-8")
        # -O3 leaves out the line numbers, which linking has made meaningless.
        _mpy_cross(f"-march={march}", "-O3", "-s", _last(name), str(path))
        path.unlink()
    (folder / "main.py").write_text(MAIN)


def _last(module: str) -> str:
    return module.rpartition(".")[2]


def _mpy_cross(*arguments: str) -> str:
    import mpy_cross

    process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output: str = process.communicate()[0]
    if process.returncode:
        raise FlashError(f"mpy-cross failed: {' '.join(output.split())}")
    return output
