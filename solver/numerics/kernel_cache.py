"""Numba's cache of compiled kernels, made a convenience: one that is read-only, full or damaged stops nothing.

That takes Numba's internals, which only this module touches. Where a Numba has changed them, kernels are compiled.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba

log = logging.getLogger(__name__)

_saved: list[bool] = []
"""For each kernel that this process has compiled."""
_CHANGED = (
    f"Numba {numba.__version__} has a cache that this release cannot use, so the solver may compile at every start."
)


def has_filled_cache() -> bool:
    """Whether this process has compiled kernels, and another could load them all."""
    return bool(_saved) and all(_saved)


def cached_kernel(function: Callable[..., Any], **options: object) -> Any:
    """`numba.njit(cache=True)`, with a cache that never raises."""
    kernel = numba.njit(**options, **_spare_wrappers())(function)
    try:
        kernel._cache = _cache_type()(function)
    except Exception:
        _say_once(_CHANGED)
    return kernel


@cache
def _spare_wrappers() -> dict[str, bool]:
    """No kernel is called from C, and a wrapper for that takes time to compile."""
    with suppress(ImportError, AttributeError):
        from numba.core.cpu import CPUTargetOptions

        return {"no_cfunc_wrapper": bool(CPUTargetOptions.no_cfunc_wrapper)}
    return {}


@cache
def _cache_type() -> Any:
    from numba.core import caching, config
    from numba.core.runtime import rtsys

    class ReadOnlyLocator(caching.UserProvidedCacheLocator):  # type: ignore[misc]  # Numba has no types
        """The last resort, when no folder can be written. Kernels may be there already, as in the container image."""

        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return cls(function, file) if config.CACHE_DIR else caching.InTreeCacheLocator(function, file)

    class Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, ReadOnlyLocator)

    class KernelCache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Files

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            with suppress(Exception):
                # Numba's own method first loads all that it can compile with, which takes longer than a small job.
                # Code that is compiled already needs only the runtime.
                rtsys.initialize(arguments[1])
                with self._guard_against_spurious_io_errors():
                    return self._load_overload(*arguments, **options)
            try:
                return super().load_overload(*arguments, **options)
            except Exception:  # a damaged pickle can raise anything
                with suppress(Exception):  # where it cannot be emptied, saving will fail too, and say so
                    self.flush()
                    _say_once("The cache of compiled code is damaged, so the solver is compiled again.")
                return None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            try:
                super().save_overload(*arguments, **options)
                _saved.append(True)
            except Exception:
                _saved.append(False)
                _say_once(
                    "The cache of compiled code cannot be written, so the solver is compiled at every start. "
                    "To save that time, set NUMBA_CACHE_DIR to a writable folder."
                )

    return KernelCache


@cache
def _say_once(message: str) -> None:
    log.warning(message)
