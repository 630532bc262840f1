"""Several multilevel estimates on independent paths that add up to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.caching import cached_property
from solver.mlmc.errors import Estimates, Ladder

_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Total:
    """The first ladder is the main one, and sets the tolerances. Any others are corrections to it."""

    ladders: Sequence[Ladder]

    @property
    def main(self) -> Ladder:
        return self.ladders[0]

    @cached_property
    def targets(self) -> Estimates:
        return Estimates.added([ladder.targets for ladder in self.ladders])

    @cached_property
    def tolerances(self) -> Floats:
        return np.maximum(self.main.estimand.tolerances(self.targets.value), 1e-20)

    @property
    def converged(self) -> bool:
        return bool((self.targets.rmse <= self.tolerances).all())

    def estimates(self, means: Callable[[Ladder], Floats], like: Ints, scales: Floats | float = 1.0) -> Estimates:
        """As `Ladder.estimates`, given how to get a ladder's means."""
        return Estimates.added([ladder.estimates(means(ladder), like, scales) for ladder in self.ladders])

    def allowed(self, part: int) -> Floats:
        """One ladder's tolerances: its cheapest share of the squared error, and what the others leave of theirs."""
        if len(self.ladders) == 1:
            return self.tolerances
        needs = np.array([ladder.root_efforts + 1e-100 for ladder in self.ladders])
        shares = np.maximum(needs / needs.sum(axis=0), _LEAST_SHARE)
        used = np.array([(ladder.targets.rmse / self.tolerances) ** 2 for ladder in self.ladders])
        taken = np.delete(np.minimum(used, shares / shares.sum(axis=0)), part, axis=0).sum(axis=0)
        return np.asarray(self.tolerances * np.sqrt(1 - taken))
