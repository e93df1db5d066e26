"""From the broker to the store. A message is acknowledged only after its batch is committed."""

import logging
import threading
import time
from collections.abc import Sequence

from fetalbeat.service.ingest.admission import Admission, Rejected
from fetalbeat.service.ingest.subscription import Packet, Subscriber
from fetalbeat.service.metrics import Metrics
from fetalbeat.store import Database, StoreError, listening
from fetalbeat.store.intake import Arrival, Receipt, add_frames, set_statuses

log = logging.getLogger(__name__)

_WAIT_S = 0.2
_RETRY_S = 0.5
_DRAIN_S = 5.0
_QUEUED_BATCH = 50  # frames that come as they are sampled make smaller batches


class Ingest:
    """Moves frames until told to stop."""

    def __init__(
        self, subscriber: Subscriber, database: Database, metrics: Metrics, *, drain: bool
    ) -> None:
        """With `drain`, a stop first takes what the broker holds, as that would end with it."""
        self._drain_s = _DRAIN_S if drain else 0
        self._subscriber = subscriber
        self._database = database
        self._metrics = metrics
        self._admission = Admission()
        self._batch_fault: str | None = None
        self._idle_fault: str | None = None
        self._next_note = 0.0
        self._stopped = False
        self._left_a_queue = False

    @property
    def fault(self) -> str | None:
        """What keeps it from writing to the database, if anything does."""
        return self._batch_fault or self._idle_fault

    def problem(self) -> str | None:
        """Say why frames are not being stored, if they are not."""
        if self.fault:
            return f"frames cannot be written: {self.fault}"
        return None if self._subscriber.subscribed else "not subscribed to the broker"

    def why_unsaved(self) -> str | None:
        """Once told to stop, say why it has left frames unsaved, if it has."""
        if self._batch_fault or not self._stopped:
            return self._batch_fault or "the database did not answer in time"
        if self._left_a_queue:
            return f"more were waiting than could be stored in {_DRAIN_S:g} s"
        return None

    def run(self, stop: threading.Event) -> None:
        """Receive, store and acknowledge."""
        while not stop.is_set():
            self._note_listening()
            self._take(self._subscriber.receive(_WAIT_S), stop)
        deadline = time.monotonic() + self._drain_s
        while self._subscriber.subscribed and not self._batch_fault and time.monotonic() < deadline:
            batch = self._subscriber.receive(_WAIT_S)
            self._left_a_queue = self._subscriber.queued >= _QUEUED_BATCH
            if not batch:
                break
            self._take(batch, stop)
        self._stopped = True

    def _note_listening(self) -> None:
        if not self._subscriber.subscribed or time.monotonic() < self._next_note:
            return
        try:
            listening.note(self._database)
        except StoreError as error:
            self._idle_fault = error.fault
            log.error("ingest cannot write", extra={"cause": str(error)})
        else:
            self._idle_fault = None
        self._next_note = time.monotonic() + listening.PERIOD_S

    def _take(self, batch: Sequence[Packet], stop: threading.Event) -> None:
        arrivals, statuses = self._sort(batch)
        while True:
            try:
                self._store(arrivals, statuses)
            except StoreError as error:
                self._batch_fault = error.fault
                log.error("holding frames back", extra={"cause": str(error)})
                if stop.is_set():
                    return
                self._subscriber.idle(_RETRY_S)
            else:
                self._batch_fault = None
                self._subscriber.acknowledge(batch)
                return

    def _sort(self, batch: Sequence[Packet]) -> tuple[list[Arrival], dict[str, str]]:
        arrivals, statuses = [], {}
        for message, received_ms, _ in batch:
            try:
                admitted = self._admission.admit(message.topic, bytes(message.payload), received_ms)
            except UnicodeDecodeError:
                self._reject(Rejected("topic", None, "the topic is not UTF-8"))
            except Rejected as rejected:
                self._reject(rejected)
            else:
                if isinstance(admitted, Arrival):
                    arrivals.append(admitted)
                else:
                    statuses[admitted.device] = admitted.text
        return arrivals, statuses

    def _store(self, arrivals: Sequence[Arrival], statuses: dict[str, str]) -> None:
        if statuses:
            set_statuses(self._database, statuses)
        if arrivals:
            receipt = add_frames(self._database, arrivals)
            self._metrics.stored.inc(receipt.stored)
            self._metrics.duplicates.inc(len(arrivals) - receipt.stored - len(receipt.refused))
            self._tell_of(receipt)

    def _tell_of(self, receipt: Receipt) -> None:
        for device, cause in receipt.refused + receipt.retracted:
            self._reject(Rejected("sequence", device, cause))
        for heard in receipt.wrong_dates:
            error_s = round((heard.started_ms - heard.origin_ms) / 1000)
            facts = {"device": heard.device, "recording": heard.id, "ahead_s": error_s}
            log.warning("the device's date is not plausible", extra=facts)
        for older, newer in receipt.shared_ids:
            facts = {"device": older.device, "recordings": f"{older.id} {newer.id}"}
            log.warning("two devices are using one id", extra=facts)

    def _reject(self, rejected: Rejected) -> None:
        self._metrics.rejected.labels(rejected.reason).inc()
        facts = {"device": rejected.device, "reason": rejected.reason, "cause": str(rejected)}
        log.warning("message rejected", extra=facts)
