"""Routes about episodes: listing, labelling, ending and erasing them."""

import asyncio
import logging
import time
from typing import Any

from fastapi import APIRouter, HTTPException
from starlette.concurrency import run_in_threadpool

from fetalbeat.service.api import models
from fetalbeat.service.api.parameters import (
    DeviceDep,
    EpisodeDep,
    KeyCursor,
    PageSize,
    StoreDep,
    keyed_page,
)
from fetalbeat.service.readings import timestamp
from fetalbeat.store import Episode, Store, episodes

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1", tags=["episodes"])

_FINISHING_S = 5  # for the frames in flight, and the analysis of the last of them
_POLL_S = 0.1


@router.get("/devices/{device_id}/episodes", response_model=models.Page[models.Episode])
def list_episodes(
    store: StoreDep, device: DeviceDep, limit: PageSize = 100, cursor: KeyCursor = None
) -> Any:
    """A device's episodes, newest first."""
    found = episodes.of_device(store.database, device.id, limit=limit + 1, before=cursor)
    return keyed_page(found, limit, get_episode)


@router.get("/episodes/{episode_id}")
def get_episode(episode: EpisodeDep) -> models.Episode:
    """One wearing of a device: its recordings, joined across reboots."""
    return models.Episode(
        id=episode.id,
        device=episode.device,
        started=timestamp(episode.started),
        duration_s=round(episode.duration_s, 3),
        label=episode.label,
        recordings=[part.recording.id for part in episode.parts],
        offsets_s=[round(part.offset_s, 3) for part in episode.parts],
        wrong_date=episode.wrong_date,
        finished=episode.finished,
    )


@router.patch("/episodes/{episode_id}")
def label_episode(store: StoreDep, episode: EpisodeDep, change: models.Label) -> models.Episode:
    """Set the label, such as a participant's code. Null or an empty one takes it away."""
    episodes.set_label(store.database, episode.key, change.label or None)
    return _read_again(store, episode)


@router.post("/episodes/{episode_id}/end")
async def end_episode(store: StoreDep, episode: EpisodeDep) -> models.Episode:
    """End it, which clears its alerts. Whatever its device sends next begins another."""
    await run_in_threadpool(episodes.end, store.database, episode.key)
    deadline = time.monotonic() + _FINISHING_S
    while True:
        ended = await run_in_threadpool(_read_again, store, episode)
        if ended.finished or time.monotonic() > deadline:
            return ended
        await asyncio.sleep(_POLL_S)


@router.delete("/episodes/{episode_id}", status_code=204)
def erase_episode(store: StoreDep, episode: EpisodeDep) -> None:
    """Delete its label, frames and results for good, with any readings not yet posted."""
    episodes.erase(store.database, episode.key)
    log.info("episode erased", extra={"device": episode.device, "episode": episode.id})


def _read_again(store: Store, episode: Episode) -> models.Episode:
    if (found := episodes.find(store.database, episode.id)) is None:
        raise HTTPException(404, f"there is no episode {episode.id}")
    return get_episode(found)
