"""Array types and the compiler decorator that the numerical packages share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from solver.numerics.kernel_cache import cached_kernel

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Ints = NDArray[np.integer[Any]]
Precision = type[np.float32] | type[np.float64]

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compiles with Numba, cached on disk. It releases the GIL, so that a worker's heartbeat keeps going."""
    return cast(F, cached_kernel(function, nogil=True, error_model="numpy"))


def within_kernels(function: F) -> F:
    """For what only kernels call. It needs no entry from Python and no cache, which are much of a compile's time."""
    return cast(F, register_jitable(error_model="numpy")(function))
