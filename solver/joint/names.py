"""One name's CDS under the weights, as a function of its distance to default.

The prior gives it in closed form. The weights change it by a ratio that is smooth in the distance, which one adjoint
sweep over the pilot's paths finds for all distances at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import THE_INDEX, Deal
from solver.credit.market.market_data import MarketData
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation, up_to
from solver.joint.misses import legs_on
from solver.mlmc.paths import Paths
from solver.numerics.arrays import Floats

_COUPON = 0.01 / 0.6  # 100 bp at a recovery of 40%. Another coupon would move a ratio by a few parts in 10,000.
_POINTS = 1000
_NEAREST = 1e-4
_MOST_RATIO = 20
_SLOPE_STEP = 1e-3


def worths_of(deal: Deal, periods: Periods) -> Floats:
    """What a chance of default by each of the deal's dates adds to a CDS to these periods' end, per unit of loss."""
    protection, forgone = legs_on(deal, periods)[0]
    return np.asarray(protection + _COUPON * forgone)


def cds_values(data: MarketData, spreads: Floats) -> Floats:
    """What defaults add to each name's CDS to the trade's maturity, on its own curve at these spreads."""
    protection, forgone = data.contracts.weights[:, data.maturity]
    return np.asarray(np.einsum("d,nd->n", protection + _COUPON * forgone, data.own_chances(spreads)[0]))


def cds_of_a_default(data: MarketData) -> float:
    """The same for a name that defaults at once."""
    protection, forgone = data.contracts.weights[:, data.maturity]
    return float((protection + _COUPON * forgone).sum())


@dataclass(frozen=True)
class CdsValues:
    """The part of a CDS's value that defaults bring, by distance. Its logarithm is linear between the points."""

    distances: Floats
    logs: Floats

    @classmethod
    def of_prior(cls, deal: Deal, periods: Periods, farthest: float) -> Self:
        distances = np.linspace(_NEAREST**0.5, farthest**0.5, _POINTS) ** 2
        values = np.einsum("d,dn->n", worths_of(deal, periods), deal.setting.law(distances))
        return cls(distances, np.log(np.maximum(values, 1e-300)))

    def __call__(self, distances: Floats) -> Floats:
        return np.exp(np.interp(distances, self.distances, self.logs))

    def up_to(self, farthest: float) -> "CdsValues":
        near = self.distances <= farthest
        return CdsValues(self.distances[near], self.logs[near])

    def moved(self, distances: Floats, values: Floats) -> Floats:
        """The distances that have these values, or the nearest. A name whose value is unchanged stays where it is."""
        rising = np.maximum.accumulate(-self.logs) + 1e-9 * self.distances
        before = np.interp(distances, self.distances, rising)
        change = np.log(np.maximum(values, 1e-300)) - np.log(self(distances))
        return np.where(change == 0, distances, np.interp(before - change, rising, self.distances))


class PilotNames:
    """The CDS to one maturity on each of the pilot's paths, from each node of the coarsest mesh."""

    def __init__(self, simulation: Simulation, pilot: Sequence[Paths], periods: Periods, farthest: float) -> None:
        self._deal, self._grid, self._periods = simulation.deal, simulation.grid, periods
        worths = worths_of(self._deal, periods)[:, None]
        sweeps = (
            simulation.levels.worth_of_mass(0, Sample(paths, 0), np.repeat(worths, len(paths), 1))[0] * paths.weights
            for paths in pilot
        )
        self._by_node = np.hstack([sweep.astype(np.float32) for sweep in sweeps])
        self.prior = CdsValues.of_prior(self._deal, periods, farthest)

    def weighted(self, weights: Floats, losses: Floats, is_marginal: bool) -> CdsValues:
        """Deep losses recover nothing, so a default costs the pool more on those paths than the name's own loss.

        A name's level counts that at its mean over the path's defaults, and a move of the name at one more default's.
        """
        index = self._deal.with_tranches(THE_INDEX)
        final = up_to(losses, index.setting.periods.ends, self._periods.years)[-1].clip(0, index.lost.ceiling)
        upper = np.minimum(final + _SLOPE_STEP, index.lost.ceiling)
        lower = (upper - _SLOPE_STEP) * is_marginal
        costs = np.diff(index.lost.fractions(np.array([lower, upper]))[0], axis=0)[0] * index.widths / (upper - lower)
        weighted, plain = np.einsum("np,rp->rn", self._by_node, np.array([weights * costs, 1 + 0 * costs], np.float32))
        ratios = np.divide(weighted, plain, out=np.ones(len(plain)), where=plain > 1e-12 * plain.max())
        ratios[-1] = ratios[-2]  # at the far end both are 0
        nodes, shares = self._grid.mesh(0).stencils(self.prior.distances, "cubic")
        logs = (np.log(np.clip(ratios, 1 / _MOST_RATIO, _MOST_RATIO))[nodes] * shares).sum(axis=1)
        return CdsValues(self.prior.distances, self.prior.logs + logs)
