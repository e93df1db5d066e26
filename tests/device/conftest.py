import subprocess
from contextlib import ExitStack

import mpy_cross
import pytest

from fetalbeat_flash.firmware import architecture, build
from tests.device.board import FAKE_BOARD, Board, Listener, micropython


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    """The files that `fetalbeat flash` would copy, were this machine a board; and the fakes."""
    probe = [micropython(), "-c", "import sys; print(sys.implementation._mpy)"]
    folder = tmp_path_factory.mktemp("firmware")
    build(architecture(int(subprocess.check_output(probe))), folder)
    for source in FAKE_BOARD.glob("*.py"):  # compiled too, as it shares the heap
        target = folder / f"{source.stem}.mpy"
        assert (
            mpy_cross.run("-X", "no-source-lines", "-s", source.stem, "-o", target, source).wait()
            == 0
        )
    return folder


@pytest.fixture
def board(firmware, tmp_path):
    return Board(tmp_path, firmware)


@pytest.fixture
def listener():
    with ExitStack() as stack:
        yield Listener(stack)
