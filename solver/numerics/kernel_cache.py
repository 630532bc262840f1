"""Numba's cache of compiled kernels, made a convenience: one that is read-only, full or damaged stops nothing."""

import logging
from contextlib import suppress
from functools import cache
from typing import Any, Self

from numba.core import caching, config
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)

_saved: list[bool] = []
"""For each kernel that this process has compiled."""


def has_filled_cache() -> bool:
    """Whether this process has compiled kernels, and another could load them all."""
    return bool(_saved) and all(_saved)


class _ReadOnlyLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]  # Numba has no types
    """The last resort, when no folder can be written. Kernels may be there already, as in the container image."""

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self | Any:
        return cls(function, file) if config.CACHE_DIR else caching.InTreeCacheLocator(function, file)


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _ReadOnlyLocator)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first loads all that it can compile with, which takes longer than a small job. Code
            # that is compiled already needs only the runtime.
            rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):  # where it cannot be emptied, saving will fail too, and say so
                self.flush()
                _say_once("The cache of compiled code is damaged, so the solver is compiled again.")
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
            _saved.append(True)
        except Exception:
            _saved.append(False)
            _say_once(
                "The cache of compiled code cannot be written, so the solver is compiled at every start. "
                "To save that time, set NUMBA_CACHE_DIR to a writable folder."
            )


@cache
def _say_once(message: str) -> None:
    log.warning(message)
