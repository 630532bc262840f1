"""When a process collects its garbage, and gives freed memory back to the system."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM, _TUNE = (getattr(ctypes.CDLL(None), name, None) for name in ("malloc_trim", "mallopt"))
_M_MMAP_THRESHOLD = -3


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and hardly any garbage, so looking for it would only slow a start."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def release_freed_memory() -> None:
    """glibc keeps the 100 MB that wide batches have freed, which a result's many small objects cannot use."""
    gc.collect()  # estimators refer to each other, and their arrays do not count towards a collection
    if _TRIM:
        _TRIM(0)


def return_large_blocks() -> None:
    """From now on, as soon as they are freed. glibc would keep blocks of up to 32 MB, apart for each thread."""
    if _TUNE:
        _TUNE(_M_MMAP_THRESHOLD, 2**20)
