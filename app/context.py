"""What routes share."""

from dataclasses import dataclass, field
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request

from app.endings import Endings
from app.settings import Settings
from app.uploads import Uploads
from worker.store import Store


@dataclass(frozen=True)
class Context:
    settings: Settings
    store: Store
    endings: Endings
    uploads: Uploads = field(default_factory=Uploads)
    checking: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(2))
    """Bounds the threads that check requests, so that a flood of them cannot starve those who poll."""
    checking_large: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(1))
    """The same for large requests, which small ones need not wait for."""
    tabulating: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(2))
    """The same for tables and comparisons."""


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
