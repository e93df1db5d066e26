# For a MicroPython image of your own (FROZEN_MANIFEST=...). It freezes what `flash` would copy.
# ruff: noqa: F821
import sys
import tempfile
from pathlib import Path

sys.path += [str(Path.cwd()), str(Path.cwd().parent / "shared")]  # a manifest runs in its folder

from fetalbeat_flash.firmware import PACKAGE, linked_sources

linked = Path(tempfile.mkdtemp(prefix="fetalbeat-linked-"))
(linked / PACKAGE).mkdir()
for name, source in linked_sources().items():
    (linked / PACKAGE / f"{name}.py").write_text(source, "utf-8")

include("$(PORT_DIR)/boards/manifest.py")
package(PACKAGE, base_path=str(linked), opt=3)
module("main.py")
