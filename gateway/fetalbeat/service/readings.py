"""A reading as the world sees it, and the rules that keep an old rate from passing as current."""

import json
from datetime import datetime
from typing import Any

from fetalbeat.results import Status
from fetalbeat.store import Device
from fetalbeat.store.analysis.backlog import Due
from fetalbeat.store.analysis.progress import Announcement, Step
from fetalbeat.store.intake.hearing import SLOWEST_CRYSTAL, may_be_a_backlog
from fetalbeat.store.listening import Listening
from fetalbeat.store.seconds import Second
from fetalbeat.store.timelines import to_datetime
from fetalbeat.trace.alerts import SILENT_AFTER_S, Alert

STALE_MS = 10_000
_OVERDUE_MS = STALE_MS + 4000  # on time, a reading follows its frame by up to four more frames
_BACKLOG_FRAMES = 10
_BACKLOG_WAIT_MS = 3000  # a burst that is cleared sooner than this is no delay

Body = dict[str, Any]


def timestamp(moment: datetime) -> str:
    """Write a UTC time as every route does: 2026-01-05T09:30:12.250Z."""
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def announce(step: Step, now_ms: int) -> list[Announcement]:
    """Return what the stream and ``--post-to`` are to be told of a step."""
    due = step.due
    if step.silent and not due.silent:
        body = _without_rates(_after_the_last(due, 500), Status.NO_DATA, Alert.SILENT_DEVICE)
        return [_announcement(due, due.cursor - 1, f"silent-{due.cursor}", body)]
    if step.unheard:
        body = _without_rates(_after_the_last(due, 250), Status.DELAYED, Alert.NOT_RECEIVING)
        return [_announcement(due, due.cursor - 1, f"unheard-{due.cursor}", body)]
    if step.settled and due.silent and not step.silent and not step.news:
        body = _without_rates({**_after_the_last(due, 750), "alerts": []}, Status.NO_DATA)
        return [_announcement(due, due.cursor - 1, f"ended-{due.cursor}", body)]
    return [
        _announcement(due, second.sequence, second.sequence, _fresh(due, second, now_ms))
        for second in step.news
    ]


def current(device: Device, now_ms: int) -> Body:
    """Return a device's latest reading, with its rates withheld if they are not current."""
    started_ms = device.started_ms or device.status_ms or now_ms
    body = _last_known(device, device.id, device.recording, started_ms)
    if device.dismissed:
        return _without_rates({**body, "alerts": []}, Status.NO_DATA)
    if now_ms - (device.contested_ms or 0) <= STALE_MS:
        return _without_rates(body, Status.NO_DATA, Alert.SHARED_ID)
    body["alerts"] = [alert for alert in body["alerts"] if alert != Alert.SHARED_ID]
    quiet_ms = now_ms - (device.heard_ms or 0)
    waiting_ms = now_ms - (device.next_received_ms or now_ms)
    if quiet_ms > STALE_MS and waiting_ms <= STALE_MS:
        if device.closed or device.recording is None:
            return _without_rates({**body, "alerts": []}, Status.NO_DATA)
        return _without_rates(body, *_why_quiet(device, now_ms))
    backlog = (device.backlog_frames or 0) > _BACKLOG_FRAMES and waiting_ms > _BACKLOG_WAIT_MS
    overdue = now_ms - (device.latest_received_ms or now_ms) > _OVERDUE_MS
    if backlog or overdue or waiting_ms > STALE_MS:
        return _without_rates(body, Status.DELAYED)
    return body


def is_overdue(due: Due, second: Second, now_ms: int) -> bool:
    """Say whether a second may have waited too long: here, or in a device's outbox or a broker."""
    sampled_ms = due.origin_ms + 1000 * second.end_s * SLOWEST_CRYSTAL
    return may_be_a_backlog(due) or now_ms - min(second.received_ms, sampled_ms) > _OVERDUE_MS


def _why_quiet(device: Device, now_ms: int) -> tuple[Status, *tuple[Alert, ...]]:
    """Blame a device only for the time in which the gateway could have heard it."""
    listening = Listening(device.listening_since_ms, device.listening_until_ms)
    heard_ms = device.heard_ms or 0
    silence_ms = now_ms - heard_ms if device.silent else listening.silence_ms(heard_ms, now_ms)
    if silence_ms > 1000 * SILENT_AFTER_S:
        return Status.NO_DATA, Alert.SILENT_DEVICE
    status = Status.NO_DATA if silence_ms > STALE_MS else Status.DELAYED
    deaf = listening.deaf_ms(now_ms) > 1000 * SILENT_AFTER_S
    return (status, Alert.NOT_RECEIVING) if deaf else (status,)


def _fresh(due: Due, second: Second, now_ms: int) -> Body:
    reading = second.reading
    body: Body = {
        "device": due.device,
        "recording": due.id,
        "time": timestamp(to_datetime(due.started_ms + 1000 * reading.time_s)),
        "status": reading.status,
        "fhr_bpm": _rounded(reading.fhr_bpm) if reading.status is Status.OK else None,
        "mhr_bpm": _rounded(reading.mhr_bpm),
        "quality": round(float(reading.quality), 2),
        "alerts": list(second.alerts),
        "leads": list(reading.leads),
        "wrong_date": due.wrong_date,
    }
    if now_ms - due.contested_ms <= STALE_MS:
        return _without_rates(body, Status.NO_DATA, Alert.SHARED_ID)
    return _without_rates(body, Status.DELAYED) if is_overdue(due, second, now_ms) else body


def _announcement(due: Due, sequence: int, name: int | str, body: Body) -> Announcement:
    return Announcement(sequence, f"{due.id}:{name}", json.dumps(body))


def _after_the_last(due: Due, by_ms: int) -> Body:
    """The last reading, dated before the next, so that times rise even if a backlog follows."""
    body = _last_known(due, due.device, due.id, due.started_ms)
    if due.latest:
        after_ms = datetime.fromisoformat(body["time"]).timestamp() * 1000 + by_ms
        body["time"] = timestamp(to_datetime(after_ms))
    return body


def _last_known(source: Device | Due, device: str, recording: str | None, started_ms: int) -> Body:
    if source.latest is not None:  # version 1 stored it without `leads`
        body = {"leads": [], **json.loads(source.latest)}
    else:
        body = {
            "device": device,
            "recording": recording,
            "time": timestamp(to_datetime(started_ms)),
        }
        standing = json.loads(source.inherited)["alerts"] if source.inherited else ()
        body = _without_rates(body, Status.ACQUIRING, *standing)
    return {**body, "wrong_date": bool(source.wrong_date)}


def _without_rates(body: Body, status: Status, *alerts: Alert) -> Body:
    withheld = {"status": status, "fhr_bpm": None, "mhr_bpm": None, "quality": 0.0}
    standing = list(dict.fromkeys([*body.get("alerts", ()), *alerts]))
    return {**body, **withheld, "alerts": standing, "leads": []}


def _rounded(bpm: float | None) -> float | None:
    return None if bpm is None else round(float(bpm), 1)
