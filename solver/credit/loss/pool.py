"""A portfolio, resolved into arrays."""

from dataclasses import dataclass, replace

from solver.numerics.arrays import Floats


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
