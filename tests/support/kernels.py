"""Spare an installed copy of the package from compiling what the checkout already has."""

import shutil
from pathlib import Path

GATEWAY = Path(__file__).parents[2] / "gateway"


def lend_compiled_tracker(site):
    """Numba takes a cache whose source has the same size and time."""
    for own in GATEWAY.glob("fetalbeat/detection/**/*.py"):
        copy = site / own.relative_to(GATEWAY)
        if copy.exists() and copy.read_bytes() == own.read_bytes():
            shutil.copystat(own, copy)
            (copy.parent / "__pycache__").mkdir(exist_ok=True)
            for cached in own.parent.glob(f"__pycache__/{own.stem}.*.nb[ic]"):
                shutil.copy(cached, copy.parent / "__pycache__")
