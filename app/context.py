"""What routes share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from app.checks import Checks
from app.endings import Endings
from app.helpers import Helpers
from app.settings import Settings
from worker.store import Store

T = TypeVar("T")

_SMALL_RESULT_BYTES = 2**20  # whose tables are made in less time than a process takes to start


@dataclass(frozen=True)
class Context:
    settings: Settings
    store: Store
    endings: Endings
    helpers: Helpers = field(default_factory=Helpers)
    checks: Checks = field(default_factory=Checks)
    tabulating: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(2))
    """Bounds the threads that make tables and comparisons, so that a flood of them cannot starve those who poll."""

    async def on_results(self, owner: str, call: Callable[[], T], size: int) -> T:
        """Runs a call that works on stored results of that size: in a helper process, unless they are small."""
        if size > _SMALL_RESULT_BYTES:
            return await self.helpers.run(owner, call)
        return await to_thread.run_sync(call, limiter=self.tabulating)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
