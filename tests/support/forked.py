"""A gateway process for a test that starts it many times.

It runs the same command, but is forked from a process that has already imported the libraries.
"""

import multiprocessing
import os
import sys

from fetalbeat_cli.main import main
from tests.support.gateway import GatewayProcess

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["fetalbeat.service", "pytest"])


def _run(arguments, environment, log):
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), sys.stderr.fileno())
    sys.argv[1:] = arguments
    main()


class _Process(_context.Process):
    """Answers as a Popen does."""

    returncode = _context.Process.exitcode
    wait = _context.Process.join

    def poll(self):
        return self.exitcode


class ForkedGateway(GatewayProcess):
    def _launch(self, arguments, environment, log):
        process = _Process(target=_run, args=(arguments, environment, log), daemon=True)
        process.start()
        return process
