"""The route that tells a client its own rights."""

from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from fetalbeat.service.api.access.confinement import VisibleDep

router = APIRouter(prefix="/v1", tags=["access"])


class Rights(BaseModel):
    """What a token may do."""

    name: str = Field(examples=["ward-3"])
    read_only: bool
    devices: list[str] | None = Field(description="Null for all.", examples=[["belt-7"]])


@router.get("/token", response_model=Rights)
async def own_rights(request: Request, visible: VisibleDep) -> Any:
    """The name and the rights of the token that asks."""
    grant = request.state.grant
    return {"name": grant.name, "read_only": grant.read_only, "devices": visible}
