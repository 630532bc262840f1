"""Differences between scenarios, on one grid and the same paths."""

import numpy as np

from solver.engine.by_name import with_unevenness
from solver.engine.coupling import NO_DETAILS, CoupledLevels
from solver.engine.grid import Grid
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.bumps import Slope
from solver.measures.tolerance import Tolerance, risk_paths
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats


class Difference:
    """The slope of each tranche's upfront between two scenarios."""

    def __init__(self, slope: Slope, grid: Grid, kind: type[Simulation]) -> None:
        self.up, self.down, self._factor = kind(slope.up, grid), kind(slope.down, grid), slope.factor

    def __call__(self, level: int, sample: Sample) -> Floats:
        up, down = (each.payoffs(level, sample).upfront(each.deal.coupons) for each in (self.up, self.down))
        return self._factor * (up - down)

    @property
    def truncation(self) -> Floats:
        return self._factor * (self.up.truncation + self.down.truncation)


class Bumps(CoupledLevels):
    """The targets are the tranches' slopes. `size` is about the most that one can be."""

    def __init__(self, difference: Difference, tolerance: Tolerance, size: float, paths: PathLaw | None) -> None:
        super().__init__(difference.up)
        self._difference, self._tolerance = difference, tolerance
        self.paths = paths or risk_paths(self.simulation)
        self.ranges = size * np.maximum(difference.up.reach, difference.down.reach) * self.random

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        return self._difference(level, sample), NO_DETAILS

    def cost(self, level: int) -> float:
        return 2 * super().cost(level)

    def tolerances(self, values: Floats) -> Floats:
        return self._tolerance(values)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._difference.truncation + 1e-4 * np.abs(values))


def bumps(slope: Slope, grid: Grid, tolerance: Tolerance, size: float) -> list[CoupledLevels]:
    return with_unevenness(slope.up, lambda kind, paths: Bumps(Difference(slope, grid, kind), tolerance, size, paths))
