"""What routes share."""

from dataclasses import dataclass, field
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, Request

from app.checks import Checks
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
    checks: Checks = field(default_factory=Checks)
    tabulating: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(2))
    """Bounds the threads that make tables and comparisons, so that a flood of them cannot starve those who poll."""


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
