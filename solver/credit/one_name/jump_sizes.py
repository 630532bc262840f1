"""The sizes of common jumps of all kinds together, from the largest down."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import gammaincc, gammainccinv

from solver.numerics.arrays import Floats
from solver.schema.model import Jump

_KNOTS = 4096  # a gamma law that is linear between these has its variance to 1e-5
_LEAST_TAIL = 1e-13


class JumpSizes:
    """Jumps larger than y come at the rate Σ λ P(size > y). This inverts that."""

    def __init__(self, kinds: Sequence[Jump]) -> None:
        self.intensity = sum(kind.intensity for kind in kinds)
        tables = [(kind.mean_size * _tail(kind.shape)[0], kind.intensity * _tail(kind.shape)[1]) for kind in kinds]
        self._sizes = np.sort(np.concatenate([sizes for sizes, _ in tables]))[::-1]
        self._rates = np.sum([np.interp(self._sizes, sizes, rates) for sizes, rates in tables], axis=0)

    def exceeded_at(self, rates: Floats) -> Floats:
        """The size that is exceeded at each yearly rate."""
        return np.asarray(np.interp(rates, self._rates, self._sizes))


@cache
def _tail(shape: int) -> tuple[Floats, Floats]:
    """Sizes, and the chance of a larger one, for a mean of 1."""
    sizes = np.linspace(0, gammainccinv(shape, _LEAST_TAIL), _KNOTS)
    return sizes / shape, np.append(gammaincc(shape, sizes[:-1]), 0)
