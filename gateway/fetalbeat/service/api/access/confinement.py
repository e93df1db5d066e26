"""Keeps a token that is confined to some devices away from the others.

The check runs before every route. It lets a confined token through only where it can tell whose
the data is, so a new route is closed to such tokens until it is provided for here.
"""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from starlette.concurrency import run_in_threadpool

from fetalbeat.service.tokens import Grant
from fetalbeat.store import Store, episodes

_WITHOUT_DATA = ("/", "/healthz", "/readyz")

# For each path parameter, the device that its value belongs to.
_OWNERS: dict[str, Callable[[Store, str], str | None]] = {
    "device_id": lambda _, name: name,
    "recording_id": lambda store, name: getattr(store.recording(name), "device", None),
    "episode_id": lambda store, name: getattr(episodes.find(store.database, name), "device", None),
}


async def _visible(request: Request) -> tuple[str, ...] | None:
    grant: Grant = request.state.grant
    return grant.devices


VisibleDep = Annotated[tuple[str, ...] | None, Depends(_visible)]
"""The devices that a list may show, or None for all. Taking it opens a route to confined tokens."""


async def confine(request: Request) -> None:
    """Refuse a confined token what is not its own. Another's data looks like none at all."""
    grant: Grant | None = request.state.grant
    route: Any = request.scope["route"]
    path: str = request.scope["path"]
    if not grant or grant.devices is None or path in _WITHOUT_DATA or path.startswith("/static/"):
        return
    named = {name: value for name, value in request.path_params.items() if name in _OWNERS}
    if not named and not any(part.call is _visible for part in route.dependant.dependencies):
        raise HTTPException(403, f"the token {grant.name} is confined to some devices")
    for name, value in named.items():
        store = request.app.state.store
        owner = value.isprintable() and await run_in_threadpool(_OWNERS[name], store, value)
        if owner not in grant.devices:
            kind = name.removesuffix("_id")
            raise HTTPException(404, f"the token {grant.name} opens no such {kind}")
