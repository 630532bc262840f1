"""Runs batches side by side in one process. The kernels release the GIL, so threads are enough."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from numbers import Integral
from typing import TypeVar

from solver.execution.cores import available_cores
from solver.numerics.abandoning import watch

BatchT = TypeVar("BatchT")
SumsT = TypeVar("SumsT")


@contextmanager
def batch_pool(
    run: Callable[[BatchT], SumsT], threads: int | None
) -> Iterator[Callable[[Sequence[BatchT]], Iterator[SumsT]]]:
    """Gives a function from batches to their sums, in order. Leaving early, as on Ctrl-C, waits for no batch."""
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise ValueError(f"threads should be a whole number from 1, or None for all the cores; it is {threads!r}")
    count, abandoned = threads or available_cores(), threading.Event()
    pool = ThreadPoolExecutor(count, "tranchery", watch, (abandoned.is_set,))
    try:
        yield lambda batches: pool.map(run, batches) if min(count, len(batches)) > 1 else map(run, batches)
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)
