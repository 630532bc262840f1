"""What routes share."""

from dataclasses import dataclass
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request

from app.endings import Endings
from app.settings import Settings
from worker.store import Store


@dataclass(frozen=True)
class Context:
    settings: Settings
    store: Store
    endings: Endings
    checking: CapacityLimiter
    """Bounds the threads that check requests, so that a flood of them cannot starve those who poll."""


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
