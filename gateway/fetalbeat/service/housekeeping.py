"""Keeps the store within its bounds, and warns when work is piling up in it."""

import logging
import threading

from fetalbeat.service.metrics import Metrics
from fetalbeat.service.readings import STALE_MS
from fetalbeat.store import Database, StoreError, upkeep
from fetalbeat.store.database import now_ms

log = logging.getLogger(__name__)

OUTBOX_LIMIT = 100_000  # readings of each device: over a day
RESUMABLE_S = 900
_PERIOD_S = 30
_DAY_MS = 86_400_000


def keep_tidy(
    database: Database, retention_days: float | None, metrics: Metrics, stop: threading.Event
) -> None:
    """Sweep now, and then every half minute until told to stop."""
    while not stop.is_set():
        try:
            _sweep(database, retention_days, metrics)
        except StoreError as error:
            log.error("upkeep is waiting for the database", extra={"cause": str(error)})
        stop.wait(_PERIOD_S)


def _sweep(database: Database, retention_days: float | None, metrics: Metrics) -> None:
    lag_s = upkeep.measure(database).lag_s
    if lag_s > STALE_MS / 1000:
        log.warning("analysis is behind; if this lasts, add --workers", extra={"lag_s": lag_s})
    if dropped := upkeep.bound_outboxes(database, OUTBOX_LIMIT):
        metrics.outbox_dropped.inc(dropped)
        log.warning("outbox full: oldest readings dropped", extra={"readings": dropped})
    upkeep.trim_messages(database, now_ms() - 1000 * RESUMABLE_S)
    if retention_days and (
        gone := upkeep.expire(database, now_ms() - int(retention_days * _DAY_MS))
    ):
        log.info("old recordings deleted", extra={"recordings": gone})
