"""One name's CDS under the weights, as a function of its distance to default.

The prior gives it in closed form. The weights change it by a ratio that is smooth in the distance, which one adjoint
sweep over the pilot's paths finds for all distances at once.
"""

from collections.abc import Sequence

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import THE_INDEX, Deal
from solver.credit.market.market_data import MarketData
from solver.credit.matching.cds_values import CdsValues, default_worths
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.misses import legs_on
from solver.mlmc.paths import Paths
from solver.numerics.arrays import Floats

_MOST_RATIO = 20
_SLOPE_STEP = 1e-3


def prior_values(deal: Deal, periods: Periods, farthest: float, pool: MarketData) -> CdsValues:
    """Of a CDS at the pool's usual coupon, to the end of these periods, which may come before the deal's."""
    protection, forgone = legs_on(deal, periods)[0]
    return CdsValues.of(deal.setting.law, default_worths(protection, forgone, pool), farthest)


class PilotNames:
    """The CDS to one maturity on each of the pilot's paths, from each node of the coarsest mesh."""

    def __init__(
        self, simulation: Simulation, pilot: Sequence[Paths], periods: Periods, farthest: float, pool: MarketData
    ) -> None:
        self._deal, self._grid = simulation.deal, simulation.grid
        self._protection, forgone = legs_on(self._deal, periods)[0]
        self._worths = default_worths(self._protection, forgone, pool)
        worths = self._worths[:, None]
        sweeps = (
            simulation.levels.worth_of_mass(0, Sample(paths, 0), np.repeat(worths, len(paths), 1))[0] * paths.weights
            for paths in pilot
        )
        self._by_node = np.hstack([sweep.astype(np.float32) for sweep in sweeps])
        self.prior = CdsValues.of(self._deal.setting.law, self._worths, farthest)

    def weighted(self, weights: Floats, losses: Floats, is_marginal: bool) -> CdsValues:
        """The values under these weights of the pilot's paths, whose losses are by (date, path)."""
        by_path = np.array([weights * self._costs(losses, is_marginal), np.ones(len(weights))], np.float32)
        weighted, plain = np.einsum("np,rp->rn", self._by_node, by_path) / len(weights)
        ratios = np.divide(weighted, plain, out=np.ones(len(plain)), where=plain > 1e-12 * plain.max())
        ratios[-1] = ratios[-2]  # at the far end both are 0
        nodes, shares = self._grid.mesh(0).stencils(self.prior.distances, "cubic")
        ratios = np.exp((np.log(np.clip(ratios, 1 / _MOST_RATIO, _MOST_RATIO))[nodes] * shares).sum(axis=1))
        # What the weights add to a tight name is mostly crashes. The mesh gets those right, so its bias stays on them.
        meshed = np.exp((np.log(np.maximum(plain, 1e-30))[nodes] * shares).sum(axis=1) - self.prior.logs)
        ratios += np.maximum(ratios - 1, 0) * (np.clip(meshed, 0.8, 1.25) - 1)
        return CdsValues(self.prior.distances, self.prior.logs + np.log(ratios), self.prior.of_a_default * ratios[0])

    def _costs(self, losses: Floats, is_marginal: bool) -> Floats:
        """What a default costs the index on each path, as a multiple of what it costs the name's CDS.

        That is above 1 where losses are so deep that names recover nothing. A name's level takes the mean over the
        path's defaults, and a move of the name takes the cost of one more.
        """
        lost = (index := self._deal.with_tranches(THE_INDEX)).lost
        upper = np.clip(losses + _SLOPE_STEP, _SLOPE_STEP, lost.ceiling)
        lower = (upper - _SLOPE_STEP) * is_marginal
        slopes = (lost.fractions(upper) - lost.fractions(lower))[0] * index.widths / (upper - lower)
        # The name is taken to default when the pool does. Only its protection costs more, and not its lost coupons.
        extra = np.einsum("d,dp,dp->p", self._protection, slopes - 1, upper)
        return np.asarray(1 + extra / np.einsum("d,dp->p", self._worths, upper))
