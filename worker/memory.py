"""Gives freed memory back to the system."""

import ctypes
import gc

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_freed_memory() -> None:
    """glibc keeps the 100 MB that wide batches have freed, which a result's many small objects cannot use."""
    gc.collect()  # estimators refer to each other, and their arrays do not count towards a collection
    if _TRIM:
        _TRIM(0)
