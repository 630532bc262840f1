"""Array types and the compiler decorator that the numerical packages share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from solver.numerics.kernel_cache import KernelCache

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]
Precision = type[np.float32] | type[np.float64]

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compiles with Numba, cached on disk. It releases the GIL, so that a worker's heartbeat keeps going."""
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    kernel._cache = KernelCache(function)  # what cache=True does, with a cache that never raises
    return cast(F, kernel)
