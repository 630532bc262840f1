"""A sketch of the prices under any model near one: one coarse level, on a few fixed paths.

The same Poisson points serve every intensity and size of jump, so a sketch is smooth in all the parameters. It takes a
few milliseconds, and is about a width from the true prices.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.credit.deal import Deal
from solver.credit.one_name.law import safe_distance
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.jobs.calibration.objective import is_diffusion_alone
from solver.measures.prices import tolerances_of
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats
from solver.schema.requests import Accuracy, Model, Numerics

_LOW_RHO = 0.1
_ROUGH = Accuracy(abs=3e-4, rel=6e-3)
# A grid and paths that are chosen for a lower ρ would not serve a search that raises ρ.
_LEAST_RHO = 0.05
# With jumps the mesh is this much finer than the coarsest, which would blur a narrow jump.
_FINER = 2
_LEAST_INTERVALS = 8
_MARGIN = 2.5  # deviations of the diffusion, between the safest name and the far end


class Detail(NamedTuple):
    points: int
    """The number of Sobol' points, each of which gives 32 paths."""
    level: int


COARSE, QUIET, _FINE, _FINEST = Detail(32, 0), Detail(128, 0), Detail(64, 1), Detail(256, 1)


def detail_near(model: Model, fit: tuple[str, ...]) -> Detail:
    """The detail that a search needs near its end. Before that, COARSE is enough."""
    if is_diffusion_alone(fit):
        # Large misfits remain, so their minimum depends on accurate slopes. The volatility's slopes are nearly those of
        # ρ.
        return _FINEST if "volatility" in fit else _FINE
    # At a low ρ the diffusion no longer smooths what jumps do, and few paths leave two widths of noise.
    return QUIET if model.jumps and model.rho < _LOW_RHO else COARSE


class Sketch:
    def __init__(self, deal: Deal, seed: int, detail: Detail) -> None:
        self._level, self.work = detail.level, 0.0
        drawn = replace(deal, rho=max(deal.rho, _LEAST_RHO))
        self.most_rho = (1 + drawn.rho) / 2
        """Above this ρ the grid is too coarse, and a search would find false fits."""
        self._grid = Grid.choose(drawn, _ROUGH, Numerics(seed=seed))
        law = path_law(Simulation(drawn, self._grid), lambda values: tolerances_of(_ROUGH, values))
        self._chunks = list(replace(law, is_one_sequence=True).draw(detail.level, 0, detail.points))
        scaled = lru_cache(maxsize=2)(deal.quoted.scaled)
        self._uncorrelated = lru_cache(maxsize=2)(lambda model: deal.roughly_with(model, scaled(model.basis)))

    def legs(self, model: Model) -> Floats:
        """The legs by (protection or annuity, tranche). Raises RequestError if the spreads are out of reach."""
        stop_if_abandoned()
        deal = replace(self._uncorrelated(model.model_copy(update={"rho": 0.0})), rho=model.rho)
        simulation, sums = Simulation(deal, self._grid_for(deal)), np.zeros((2, len(deal.widths)))
        for paths in self._chunks:
            payoffs = simulation.payoffs(self._level, Sample(paths, self._level))
            sums += np.einsum("ltp,p->lt", [payoffs.protection, payoffs.annuity], paths.weights)
            self.work += len(paths) * simulation.cost(self._level)
        return np.asarray(sums / sum(paths.weights.sum() for paths in self._chunks))

    def _grid_for(self, deal: Deal) -> Grid:
        """Jumps or a drift can move the names far out. The mesh grows to hold them, but no node moves."""
        grid, years, mu = self._grid, float(deal.times[-1]), deal.setting.mu
        far = float(deal.pool.x0.max()) + _MARGIN * math.sqrt(years) + max(mu, 0) * years / 2
        far, finer = (far, _FINER) if deal.setting.jumps else (min(far, safe_distance(mu, years)), 1)
        intervals = max(math.ceil(finer * grid.intervals * (far / grid.domain.far) ** grid.stretch), _LEAST_INTERVALS)
        far = grid.domain.far * (intervals / finer / grid.intervals) ** (1 / grid.stretch)
        domain, below = replace(grid.domain, far=far), finer * grid.intervals_below
        return replace(grid, domain=domain, intervals=intervals, intervals_below=below)
