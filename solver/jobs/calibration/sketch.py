"""A sketch of the prices under any model near one: the coarsest level alone, on a few fixed paths.

The same Poisson points serve every intensity and size of jump, so a sketch is smooth in all the parameters. It takes a
few milliseconds, and is about a width from the true prices.
"""

import math
from dataclasses import replace
from functools import lru_cache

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

FEW_POINTS, _MANY_POINTS = 32, 128  # of 32 paths each
_LOW_RHO = 0.1
_ROUGH = Accuracy(abs=3e-4, rel=6e-3)
_LEAST_RHO = 0.05  # the grid and the paths for less would not serve a search that raises it
_FINER = 2  # than the coarsest mesh, which would blur a narrow jump
_MARGIN = 2.5  # deviations of the diffusion, between the safest name and the far end


def points_for(model: Model) -> int:
    """At a low ρ the diffusion no longer smooths what jumps do, and few paths leave two widths of noise."""
    return _MANY_POINTS if model.jumps and model.rho < _LOW_RHO else FEW_POINTS


class Sketch:
    def __init__(self, deal: Deal, seed: int, points: int) -> None:
        self.work = 0.0
        drawn = replace(deal, rho=max(deal.rho, _LEAST_RHO))
        self.most_rho = (1 + drawn.rho) / 2
        """Beyond this its grid is too coarse, and a search would find fits that are none."""
        self._grid = Grid.choose(drawn, _ROUGH, Numerics(seed=seed))
        law = path_law(Simulation(drawn, self._grid), lambda values: tolerances_of(_ROUGH, values))
        self._chunks = list(replace(law, is_one_sequence=True).draw(0, 0, points))
        scaled = lru_cache(maxsize=2)(deal.quoted.scaled)
        self._uncorrelated = lru_cache(maxsize=2)(lambda model: deal.roughly_with(model, scaled(model.basis)))

    def legs(self, model: Model) -> Floats:
        """By (protection or annuity, tranche); or RequestError, where the names' spreads are out of reach."""
        stop_if_abandoned()
        deal = replace(self._uncorrelated(model.model_copy(update={"rho": 0.0})), rho=model.rho)
        simulation, sums = Simulation(deal, self._grid_for(deal)), np.zeros((2, len(deal.widths)))
        for paths in self._chunks:
            payoffs = simulation.payoffs(0, Sample(paths, 0))
            sums += np.einsum("ltp,p->lt", [payoffs.protection, payoffs.annuity], paths.weights)
            self.work += len(paths) * simulation.cost(0)
        return np.asarray(sums / sum(paths.weights.sum() for paths in self._chunks))

    def _grid_for(self, deal: Deal) -> Grid:
        """Jumps can move the names far out. The mesh grows to hold them, but no node moves, as prices would with it."""
        grid, years = self._grid, float(deal.times[-1])
        if not deal.setting.jumps:
            return grid
        far = float(deal.pool.x0.max()) + _MARGIN * math.sqrt(years) + max(deal.setting.mu, 0) * years / 2
        intervals = math.ceil(_FINER * grid.intervals * (far / grid.domain.far) ** grid.stretch)
        far = grid.domain.far * (intervals / _FINER / grid.intervals) ** (1 / grid.stretch)
        domain, below = replace(grid.domain, far=far), _FINER * grid.intervals_below
        return replace(grid, domain=domain, intervals=intervals, intervals_below=below)
