# For a MicroPython image of your own (FROZEN_MANIFEST=...), such as one with ulab.
# ruff: noqa: F821
include("$(PORT_DIR)/boards/manifest.py")
package("fetalbeat_wire", base_path="../shared")
package("fetalbeat_device")
module("main.py")
