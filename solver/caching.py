"""A cached property with no lock.

Before Python 3.12, `functools.cached_property` has one lock for all instances, so one thread's slow table would block
another thread's job.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached_property(Generic[T]):
    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]  # on the class, for tools that inspect it
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
