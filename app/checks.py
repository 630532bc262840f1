"""Checks requests off the event loop, so that cheap checks pass dear ones.

A request's size does not tell what its check costs. So it is tried for a short time, and moves to a slower lane if that
is not enough. Each lane has few threads, so that a flood of checks cannot starve those who poll.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TypeVar

import anyio

from solver.numerics.abandoning import watch

T = TypeVar("T")

# Processor seconds allowed, and threads. A mark of an index takes a few hundredths of a second to check.
_LANES = ((0.15, 2), (1.5, 1), (math.inf, 1))
_SMALL_BODY_BYTES = 2**16  # an index of 125 names with their curves; the parsing of a body cannot be stopped


class Checks:
    def __init__(self) -> None:
        self._lanes = [(seconds, anyio.CapacityLimiter(threads)) for seconds, threads in _LANES]

    async def run(self, check: Callable[[], T], body_bytes: int) -> T:
        """`check` may be stopped and begun again, so it must change nothing."""
        *quick, (_, slowest) = self._lanes[body_bytes > _SMALL_BODY_BYTES :]
        for seconds, limiter in quick:
            with suppress(_Overdue):
                return await anyio.to_thread.run_sync(_within, seconds, check, limiter=limiter)
        return await anyio.to_thread.run_sync(check, limiter=slowest)


class _Overdue(Exception):
    """Stands for the solver's CancelledError, which would cancel the request's task on its way through a future."""


def _within(seconds: float, check: Callable[[], T]) -> T:
    deadline = time.thread_time() + seconds
    watch(lambda: time.thread_time() > deadline)
    try:
        return check()
    except CancelledError:
        raise _Overdue from None
    finally:
        watch(None)
