"""What all the estimands of a deal share: coupled levels, and their cost."""

from abc import abstractmethod

import numpy as np

from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.mlmc.estimand import Estimand
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import Paths
from solver.mlmc.sums import Sums, by_replicate
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.spde.scheme import Scheme

# In node-steps, from a profile of iTraxx: the time to draw a step of a path on the coarsest level, to bridge a finer
# one, and to move a node by a jump.
_DRAW_EFFORT = 20
_BRIDGE_EFFORT = 8
_JUMP_EFFORT = 50

NO_DETAILS = np.empty((0, REPLICATES))


class CoupledLevels(Estimand):
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.deal, self.grid = simulation, simulation.deal, simulation.grid
        market = self.deal.setting
        self.random = self.deal.rho > 0 or bool(market.jumps)
        self.weak_order = Scheme(market.mu, self.deal.rho).weak_order if market.continuous else 2.0
        self.finest_level, self.pilot_points = simulation.finest_level, simulation.pilot_points

    @abstractmethod
    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        """On one level: the targets by (target, path), and the details' weighted sums by (detail, replicate)."""

    def sample(self, level: int, paths: Paths) -> Sums:
        sample, weights = Sample(paths, level), paths.weights
        targets, details = self.outputs(level, sample)
        if level:
            coarse_targets, coarse_details = self.outputs(level - 1, sample)
            return Sums.of(targets - coarse_targets, details - coarse_details, weights)
        # The weights have mean 1, so this adds nothing, but a payoff that hardly varies comes out exactly.
        typical_targets, typical_details = self._on_a_still_path
        details = details + typical_details * by_replicate(1 - weights[None])
        return Sums.of(targets, details, weights, typical_targets[:, 0])

    def some_sums(self) -> Sums:
        return Sums.of(*(np.repeat(each, REPLICATES, axis=1) for each in self._on_a_still_path))

    @property
    def width(self) -> int:
        return max(super().width, self.simulation.width)

    def cost(self, level: int) -> float:
        return self.simulation.cost(level)

    def effort(self, level: int) -> float:
        grid, simulation = self.grid, self.simulation
        drawing = _DRAW_EFFORT * grid.step_count(0) + _BRIDGE_EFFORT * grid.step_count(level) * bool(level)
        jumps = sum(kind.intensity for kind in self.deal.setting.jumps) * self.deal.times[-1]
        jumping = _JUMP_EFFORT * jumps * sum(grid.nodes(at.mesh) for at in grid.solves(level)) / grid.cost(level)
        payoffs = simulation.payoff_effort(level) / simulation.cost(level)
        return float(drawing + self.cost(level) * (1 + jumping + payoffs))

    @cached_property
    def _on_a_still_path(self) -> tuple[Floats, Floats]:
        still = Paths(np.zeros((len(self.grid.steps), REPLICATES), np.float32), np.ones(REPLICATES))
        targets, details = self.outputs(0, Sample(still, 0))
        return targets[:, :1], details[:, :1].copy()
