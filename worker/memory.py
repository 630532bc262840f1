"""When a process collects its garbage, and gives freed memory back to the system."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_TUNE = getattr(ctypes.CDLL(None), "mallopt", None)
_M_MMAP_THRESHOLD = -3


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and hardly any garbage, so looking for it would only slow a start."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def return_large_blocks() -> None:
    """From now on, as soon as they are freed. glibc would keep blocks of up to 32 MB, apart for each thread."""
    if _TUNE:
        _TUNE(_M_MMAP_THRESHOLD, 2**20)


def release_freed_memory() -> None:
    """Imported late, as this module is loaded before any other."""
    from solver.numerics import caching

    caching.release_freed_memory()
