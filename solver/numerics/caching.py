"""Caches with no lock, so that one thread's slow table never blocks another thread's job."""

import ctypes
import gc
from collections import deque
from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

K = TypeVar("K")
T = TypeVar("T")

_JOBS_AT_ONCE = 6  # that a worker takes turns at, before it has to resolve their requests again


class cached_property(Generic[T]):
    """Before Python 3.12, `functools.cached_property` has one lock for all instances."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]  # on the class, for tools that inspect it
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)
_forgetters: list[Callable[[], None]] = []


def on_making_room(forget: Callable[[], None]) -> None:
    """Registers what empties a cache of things that jobs have worked out."""
    _forgetters.append(forget)


def make_room() -> None:
    """Empties those caches. A job that is still running works out again what it needs."""
    for forget in _forgetters:
        forget()
    release_freed_memory()


def release_freed_memory() -> None:
    """glibc keeps the 100 MB that wide batches have freed, which a result's many small objects cannot use."""
    gc.collect()  # estimators refer to each other, and their arrays do not count towards a collection
    if _TRIM:
        _TRIM(0)


def last_few(compute: Callable[[K], T]) -> Callable[[K], T]:
    """Like `lru_cache`, but it does not hash: that would walk through every name of a request, for every batch."""
    known: deque[tuple[K, T]] = deque(maxlen=_JOBS_AT_ONCE)
    on_making_room(known.clear)

    @wraps(compute, updated=())
    def cached(key: K) -> T:
        for earlier, value in tuple(known):
            if earlier is key:
                return value
        value = next((value for earlier, value in tuple(known) if earlier == key), None) or compute(key)
        known.append((key, value))
        return value

    return cached
