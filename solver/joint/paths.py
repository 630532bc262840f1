"""Where to draw a joint deal's paths.

The weights are large on paths that the prior seldom has, such as a senior tranche's loss in the first years. So the
prior's importance sampling is aimed at the deal's own maturity, and dear samples are then chosen by their weights.
"""

from dataclasses import replace

import numpy as np

from solver.engine.grid import Grid
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation, up_to
from solver.joint.deal import JointDeal
from solver.mlmc.paths import PathLaw, Paths
from solver.mlmc.selection import SelectiveLaw
from solver.numerics.arrays import Floats

# By level, for equal names and name by name. The candidates then take about as long as the sample itself.
_CANDIDATES = {False: (1, 4, 12, 24), True: (24,)}
_LEAST_VALUE = 0.01  # below this, a tranche's tolerance no longer falls with its value
_LEAST_INTEREST = 0.3  # of the mean, since a path also matters by its earlier losses and by the instruments
_LEAST_WEIGHT = 0.05


def law_for(deal: JointDeal, seed: int, by_name: bool = False) -> SelectiveLaw:
    """Of the prior's paths to the horizon, for a simulation that applies the weights itself."""
    ends = tuple(sorted({*zip(deal.attach.tolist(), deal.detach.tolist(), strict=True), (0.0, 1.0)}))
    law = replace(deal.joint.law_to(deal.maturity, ends), seed=seed, stream=(1,) * by_name)
    return SelectiveLaw.of(law, look=_Interest(deal), candidates=_CANDIDATES[by_name])


def with_weights_held(deal: JointDeal, seed: int, by_name: bool = False) -> tuple[Grid, PathLaw]:
    """A grid to the deal's own maturity, and paths on it that carry the weights as one more likelihood weight."""
    grid, whole, law = deal.joint.grid_to(deal.maturity), deal.joint.grid, law_for(deal, seed, by_name)

    def shorten(paths: Paths) -> Paths:
        moves = paths.moves[: len(paths.moves) // len(whole.steps) * len(grid.steps)]
        return Paths(moves, paths.weights, paths.arrivals and replace(paths.arrivals, later=None))

    return grid, replace(law, reweighs=True, shorten=shorten)


class _Interest:
    """A path's weight, times how steeply the tranches feel its loss at maturity, each relative to its own value."""

    def __init__(self, deal: JointDeal) -> None:
        self._deal, regression = deal, deal.tie.regression
        self._amounts, chances = regression.amounts, regression.histogram[-1, :, -1]
        lost = deal.lost.fractions(self._amounts[None])[:, 0]
        slopes = np.gradient(lost, self._amounts, axis=1) * self._amounts
        slopes /= np.maximum(np.einsum("ta,a->t", lost, chances), _LEAST_VALUE)[:, None]
        steepness = slopes.max(axis=0, initial=0) + 1e-9
        steepness = np.maximum(steepness, _LEAST_INTEREST * np.maximum.accumulate(steepness))
        self._steepness = steepness + _LEAST_INTEREST * (steepness * chances).sum()

    def __call__(self, paths: Paths) -> tuple[Floats, Floats]:
        joint = self._deal.joint
        assert joint.weights
        losses = joint.simulation(Simulation).absorbed(0, Sample(paths, 0))[0]
        weights = joint.weights(joint.misses.of_equal_names(losses))
        final = up_to(losses, joint.deal.setting.periods.ends, self._deal.setting.periods.years)[-1]
        return weights, (weights + _LEAST_WEIGHT) * np.interp(final, self._amounts, self._steepness)
