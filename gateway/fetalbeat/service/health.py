"""Tries the database all the time, so that /readyz answers at once even when the database hangs."""

import logging
import threading
import time

from fetalbeat.store import Database, StoreError

log = logging.getLogger(__name__)

_PERIOD_S = 1
_PATIENCE_S = 15  # longer than either engine waits for a lock, so that a lock is called one


class DatabaseWatch:
    """The outcome of the latest trial."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._fault: str | None = None
        self._tried = time.monotonic()

    def fault(self) -> str | None:
        """Say what is wrong with the database, if anything is."""
        if time.monotonic() - self._tried > _PATIENCE_S:
            return self._fault or "the database does not answer"
        return self._fault

    def run(self, stop: threading.Event) -> None:
        """Try it until told to stop."""
        while not stop.wait(_PERIOD_S):
            try:
                self._database.check()
            except StoreError as error:
                self._fault = error.fault
                log.error("database unavailable", extra={"cause": str(error)})
            else:
                if self._fault:
                    log.info("database available again")
                self._fault = None
            self._tried = time.monotonic()
