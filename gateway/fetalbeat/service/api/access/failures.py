"""Wrong tokens are logged, and answered ever more slowly. A right one never comes here."""

import asyncio
import logging
import time

from fetalbeat.service.metrics import Metrics

log = logging.getLogger(__name__)

FREE_FAILURES = 5  # slips of the hand
FIRST_DELAY_S = 0.25
LONGEST_DELAY_S = 4.0
MOST_HELD = 32  # each holds a connection, which those with a right token may need
_FORGIVEN_S = 300
_MOST_ADDRESSES = 10_000


class Failures:
    """Each address's run of failures."""

    def __init__(self, metrics: Metrics) -> None:
        self._refused = metrics.refused.labels("token")
        self._runs: dict[str, tuple[int, float]] = {}
        self._held = 0

    async def hold(self, address: str) -> bool:
        """Count a failure and wait out its delay. Return False if too many are waiting."""
        count, last = self._runs.pop(address, (0, 0.0))
        count = count + 1 if time.monotonic() - last < _FORGIVEN_S else 1
        self._runs[address] = (count, time.monotonic())
        if len(self._runs) > _MOST_ADDRESSES:
            del self._runs[next(iter(self._runs))]
        self._refused.inc()
        doublings = min(count - FREE_FAILURES - 1, 10)
        delay_s = min(FIRST_DELAY_S * 2**doublings, LONGEST_DELAY_S) if doublings >= 0 else 0
        facts = {"address": address, "failures": count, "delay_s": delay_s}
        log.warning("wrong token", extra=facts)
        if delay_s and self._held >= MOST_HELD:
            return False
        self._held += 1
        try:
            await asyncio.sleep(delay_s)
        finally:
            self._held -= 1
        return True
