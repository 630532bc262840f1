"""A portfolio, resolved into arrays."""

from dataclasses import dataclass, replace

import numpy as np

from solver.numerics.arrays import Floats

_NO_WIDTH = 1e-12


def tranche_widths(attach: Floats, detach: Floats, realised_loss: float, realised_recovery: float) -> Floats:
    """What is left of each tranche, once realised losses and recoveries are taken off its two ends."""
    widths = np.minimum(detach, 1 - realised_recovery) - np.maximum(attach, realised_loss)
    return np.where(widths > _NO_WIDTH, widths, 0.0)


@dataclass(frozen=True)
class Pool:
    """The surviving names. Weights are fractions of the original pool, and spreads fractions a year."""

    x0: Floats
    spreads: Floats
    weights: Floats
    recoveries: Floats
    size: int | None = None
    realised_loss: float = 0.0
    realised_recovery: float = 0.0
    basis_factor: float | None = None
    recovering: float = 1.0
    """The share of the pool whose defaults recover anything. Once it has defaulted, further names lose all."""

    @property
    def losses(self) -> Floats:
        """What each name's default costs the pool."""
        return self.weights * (1 - self.recoveries)

    @property
    def recovered(self) -> Floats:
        return self.weights * self.recoveries

    def after_default(self, index: int, weight: float) -> "Pool":
        """The pool once `weight` of a name has defaulted."""
        weights = self.weights.copy()
        weights[index] -= weight
        return replace(
            self,
            weights=weights,
            size=self.size and max(self.size - 1, 1),
            realised_loss=self.realised_loss + weight * (1 - self.recoveries[index]),
            realised_recovery=self.realised_recovery + weight * self.recoveries[index],
        )
