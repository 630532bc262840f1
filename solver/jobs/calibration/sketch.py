"""A sketch of the prices under any model near one: the coarsest level alone, on a few fixed paths.

The same Poisson points serve every intensity and size of jump, so a sketch is smooth in all the parameters. It takes a
few milliseconds, and is about a width from the true prices.
"""

import math
from dataclasses import replace

import numpy as np

from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.prices import tolerances_of
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats
from solver.schema.requests import Accuracy, Model, Numerics

_POINTS = 32  # 1,024 paths
_ROUGH = Accuracy(abs=3e-4, rel=6e-3)
_LEAST_RHO = 0.2  # the grid and the paths for less would not serve a search that raises it
_MARGIN = 2.5  # deviations of the diffusion, between the safest name and the far end


class Sketch:
    def __init__(self, deal: Deal, seed: int) -> None:
        self._deal, self.work = deal, 0.0
        drawn = replace(deal, rho=max(deal.rho, _LEAST_RHO))
        self.most_rho = (1 + drawn.rho) / 2
        """Beyond this its grid is too coarse, and a search would find fits that are none."""
        self._grid = Grid.choose(drawn, _ROUGH, Numerics(seed=seed))
        law = path_law(Simulation(drawn, self._grid), lambda values: tolerances_of(_ROUGH, values))
        self._chunks = list(replace(law, is_one_sequence=True).draw(0, 0, _POINTS))
        self._uncorrelated: dict[Model, Deal] = {}

    def legs(self, model: Model) -> Floats:
        """By (protection or annuity, tranche); or RequestError, where the names' spreads are out of reach."""
        stop_if_abandoned()
        if (key := model.model_copy(update={"rho": 0.0})) not in self._uncorrelated:
            self._uncorrelated = {key: self._deal.roughly_with(key)}
        deal = replace(self._uncorrelated[key], rho=model.rho)
        simulation, sums = Simulation(deal, self._grid_for(deal)), np.zeros((2, len(deal.widths)))
        for paths in self._chunks:
            payoffs = simulation.payoffs(0, Sample(paths, 0))
            sums += np.einsum("ltp,p->lt", [payoffs.protection, payoffs.annuity], paths.weights)
            self.work += len(paths) * simulation.cost(0)
        return np.asarray(sums / sum(paths.weights.sum() for paths in self._chunks))

    def _grid_for(self, deal: Deal) -> Grid:
        """Jumps can move the names far out. The mesh follows them smoothly."""
        if not deal.setting.jumps:
            return self._grid
        years = float(deal.times[-1])
        far = float(deal.pool.x0.max()) + _MARGIN * math.sqrt(years) + max(deal.setting.mu, 0) * years / 2
        return replace(self._grid, domain=replace(self._grid.domain, far=far))
