"""Gives freed memory back to the system."""

import ctypes

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release_freed_memory() -> None:
    """glibc keeps the 100 MB that wide batches have freed, which a result's many small objects cannot use."""
    if _TRIM:
        _TRIM(0)
