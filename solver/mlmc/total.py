"""Several multilevel estimates on independent paths that add up to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.mlmc.errors import Estimates, LevelStatistics
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property

_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Total:
    """The first part is the main one, and sets the tolerances. Any others are corrections to it."""

    parts: Sequence[LevelStatistics]

    @property
    def main(self) -> LevelStatistics:
        return self.parts[0]

    @cached_property
    def targets(self) -> Estimates:
        return Estimates.added([stats.targets for stats in self.parts])

    @cached_property
    def tolerances(self) -> Floats:
        return np.maximum(self.main.estimand.tolerances(self.targets.value), 1e-20)

    @property
    def converged(self) -> bool:
        return bool((self.targets.rmse <= self.tolerances).all())

    def estimates(
        self, means: Callable[[LevelStatistics], Floats], like: Ints, scales: Floats | float = 1.0
    ) -> Estimates:
        """As `LevelStatistics.estimates`, given how to get a part's means."""
        return Estimates.added([stats.estimates(means(stats), like, scales) for stats in self.parts])

    def allowed(self, part: int) -> Floats:
        """One part's tolerances: its cheapest share of the squared error, and what the others leave of theirs."""
        if len(self.parts) == 1:
            return self.tolerances
        needs = np.array([stats.root_efforts + 1e-100 for stats in self.parts])
        shares = np.maximum(needs / needs.sum(axis=0), _LEAST_SHARE)
        used = np.array([(stats.targets.rmse / self.tolerances) ** 2 for stats in self.parts])
        taken = np.delete(np.minimum(used, shares / shares.sum(axis=0)), part, axis=0).sum(axis=0)
        if len(self.parts) > 2:  # several parts may want what one leaves, so each gets only its share of that
            own = shares[part] / shares.sum(axis=0)
            taken = 1 - own - own * (1 - own - taken)
        return np.asarray(self.tolerances * np.sqrt(1 - taken))
