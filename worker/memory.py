"""When a process collects its garbage, and gives freed memory back to the system."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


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
