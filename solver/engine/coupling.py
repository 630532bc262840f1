"""What all the estimands of a deal share: coupled levels, and their cost."""

from abc import abstractmethod

import numpy as np

from solver.arrays import Floats
from solver.caching import cached_property
from solver.engine.simulation import Simulation
from solver.mlmc.estimand import Estimand
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import coarsened
from solver.mlmc.sums import Sums, by_replicate
from solver.spde.scheme import Scheme
from solver.spde.steps import REFINEMENT

# In node-steps: the time to draw a step of a path, and to work out a tranche's payoff at a payment.
_DRAW_EFFORT = 18
_PAYOFF_EFFORT = 10


class CoupledLevels(Estimand):
    solves: float
    """Sweeps of the scheme for each path."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.deal, self.grid = simulation, simulation.deal, simulation.grid
        self.random = self.deal.rho > 0
        self.weak_order = Scheme(self.deal.market.mu, self.deal.rho).weak_order if self.deal.market.continuous else 2.0
        self.finest_level = self.grid.finest_level

    @abstractmethod
    def outputs(self, level: int, moves: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """On one level: the targets by (target, path), and the details' weighted sums by (detail, replicate)."""

    def detail_corrections(self, fine: Floats, coarse: Floats) -> Floats:
        return fine - coarse

    def sample(self, level: int, moves: Floats, weights: Floats) -> Sums:
        targets, details = self.outputs(level, moves, weights)
        if level:
            coarse_targets, coarse_details = self.outputs(level - 1, coarsened(moves, REFINEMENT), weights)
            return Sums.of((targets - coarse_targets) * weights, self.detail_corrections(details, coarse_details))
        # The weights have mean 1, so this adds nothing, but a payoff that hardly varies comes out exactly.
        typical_targets, typical_details = self._on_a_still_path
        rest = 1 - weights
        return Sums.of(targets * weights + typical_targets * rest, details + typical_details * by_replicate(rest[None]))

    @property
    def width(self) -> int:
        return max(super().width, len(self.deal.widths) * len(self.deal.times))

    def cost(self, level: int) -> float:
        return self.solves * self.grid.cost(level)

    def effort(self, level: int) -> float:
        payoffs = len(self.deal.widths) * len(self.deal.times) * (2 if level else 1) * (2 if self.deal.retired else 1)
        return self.cost(level) + _DRAW_EFFORT * self.grid.step_count(level) + _PAYOFF_EFFORT * self.solves * payoffs

    @cached_property
    def _on_a_still_path(self) -> tuple[Floats, Floats]:
        targets, details = self.outputs(0, np.zeros((len(self.grid.steps), REPLICATES)), np.ones(REPLICATES))
        return targets[:, :1], details[:, :1]
