"""Differences between scenarios, on one grid and the same paths."""

import numpy as np

from solver.arrays import Floats
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.simulation import Simulation
from solver.jobs.risk.scenarios import Change
from solver.jobs.risk.tolerance import Tolerance, risk_paths
from solver.mlmc.normals import REPLICATES


class Bumps(CoupledLevels):
    """The targets are the changes, by (change, tranche). `size` is about the most that one can be."""

    def __init__(self, changes: list[Change], grid: Grid, tolerance: Tolerance, size: float) -> None:
        self._changes, self._tolerance = changes, tolerance
        self._simulations = {id(deal): Simulation(deal, grid) for change in changes for deal, _ in change.terms}
        super().__init__(max(self._simulations.values(), key=lambda simulation: simulation.deal.rho))
        self.solves = sum(len(simulation.amounts) for simulation in self._simulations.values())
        self.paths = risk_paths(self.simulation)
        reachable = np.max([simulation.deal.lost.most for simulation in self._simulations.values()], axis=0)
        self.ranges = np.tile(size * reachable * self.random, len(changes))
        self._truncation = np.concatenate(
            [sum(np.abs(factor) * self._simulations[id(deal)].truncation for deal, factor in c.terms) for c in changes]
        )

    def outputs(self, level: int, moves: Floats, weights: Floats) -> tuple[Floats, Floats]:
        upfronts = {key: simulation.outcome(level, moves).upfront.T for key, simulation in self._simulations.items()}
        changes = [
            sum((factor * upfronts[id(deal)] for deal, factor in change.terms), np.asarray(change.constant))
            for change in self._changes
        ]
        return np.ascontiguousarray(np.hstack(changes).T), np.empty((0, REPLICATES))

    def tolerances(self, values: Floats) -> Floats:
        return self._tolerance(values.reshape(len(self._changes), -1)).ravel()

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-4 * np.abs(values))
