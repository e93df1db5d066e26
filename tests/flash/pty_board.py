"""A board on a pseudo-terminal: the unix port's real REPL, on the fake hardware.

The unix port exits where a board would soft-reset. This starts it again, says what an ESP32
says, and runs main.py unless the REPL was raw.
"""

import os
import pty
import select
import subprocess
import sys
import threading
import tty

from tests.device.board import FAKE_BOARD, environment, micropython

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_BOOT = """
import os as host_os, sys, time, vfs

root, fakes = vfs.VfsPosix(host_os.getcwd()), vfs.VfsPosix({fakes!r})
vfs.umount("/")
vfs.mount(root, "/")
vfs.mount(fakes, "/fakes")
host_os.chdir("/")

class uname:
    machine, release = {machine!r}, "1.29.0"

class board_os:
    def uname(self):
        return uname
    def __getattr__(self, name):
        return getattr(host_os, name)

sys.modules["os"] = board_os()
if {run_main} and "main.py" in host_os.listdir():
    import bench, clock
    clock.on_sleep = lambda ms: time.sleep_ms(ms // 10)
    import main
"""
# Makes the terminal the process's own, so that Ctrl-C interrupts it.
_ON_TERMINAL = "import os, sys; os.login_tty(int(sys.argv[1])); os.execv(sys.argv[2], sys.argv[2:])"


class PtyBoard:
    """`folder` is its file system, and `port` its serial port."""

    def __init__(self, folder, machine):
        self.folder, self._machine = folder, machine
        self._program = micropython()
        self._outer, self._port = pty.openpty()
        tty.setraw(self._port)
        os.set_blocking(self._outer, False)
        self.port = os.ttyname(self._port)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self):
        self._done.set()
        self._thread.join()
        os.close(self._outer)
        os.close(self._port)

    def _run(self):
        raw = False
        while not self._done.is_set():
            inner, terminal = pty.openpty()
            boot = _BOOT.format(machine=self._machine, fakes=str(FAKE_BOARD), run_main=not raw)
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-c",
                    _ON_TERMINAL,
                    str(terminal),
                    self._program,
                    "-i",
                    "-c",
                    boot,
                ],
                cwd=self.folder,
                env=environment("", "/fakes"),
                pass_fds=[terminal],
            )
            os.close(terminal)
            try:
                raw = self._relay(inner, raw)
            finally:
                process.kill()
                process.wait()
                os.close(inner)
            self._send(b"MPY: soft reboot\r\n")

    def _relay(self, inner, raw):
        """Carry bytes both ways until MicroPython exits, and return whether the REPL was raw."""
        held, seen = b"", b""
        booting = raw  # a board in the raw REPL comes back to it, and shows no other prompt
        while not self._done.is_set():
            ready = select.select([inner] if booting else [inner, self._outer], [], [], 0.1)[0]
            if self._outer in ready:
                os.write(inner, os.read(self._outer, 256))
            if inner not in ready:
                continue
            try:
                held += os.read(inner, 4096)
            except OSError:
                break
            if booting:
                if held.endswith(b">>> "):
                    os.write(inner, b"\x01")
                    held, booting = b"", b"banner"
                elif booting == b"banner" and held.endswith(b"to exit\r\r\n>"):
                    self._send(_RAW_BANNER)
                    held, booting = b"", False
                continue
            cut = len(held.rstrip(b"\r"))  # the terminal doubles the \r of each line's end
            data, held = held[:cut].replace(b"\r\r\n", b"\r\n"), held[cut:]
            seen = seen[-40:] + data
            if _RAW_BANNER in seen or b">>> " in seen:
                raw = seen.rfind(_RAW_BANNER) > seen.rfind(b">>> ")
            self._send(data)
        return raw

    def _send(self, data):
        try:
            os.write(self._outer, data)
        except BlockingIOError:
            return  # nobody is reading
