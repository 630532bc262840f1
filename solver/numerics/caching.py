"""Caches with no lock, so that one thread's slow table never blocks another thread's job."""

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


_forgettable: list[deque[Any]] = []


def forgettable(cache: deque[T]) -> deque[T]:
    """Registers a cache of what jobs have worked out, for `forget_jobs`."""
    _forgettable.append(cache)
    return cache


def forget_jobs() -> None:
    """Makes room. A job that is still running works out again what it needs."""
    for cache in _forgettable:
        cache.clear()


def last_few(compute: Callable[[K], T]) -> Callable[[K], T]:
    """Like `lru_cache`, but it does not hash: that would walk through every name of a request, for every batch."""
    known: deque[tuple[K, T]] = forgettable(deque(maxlen=_JOBS_AT_ONCE))

    @wraps(compute, updated=())
    def cached(key: K) -> T:
        for earlier, value in tuple(known):
            if earlier is key:
                return value
        value = next((value for earlier, value in tuple(known) if earlier == key), None) or compute(key)
        known.append((key, value))
        return value

    return cached
