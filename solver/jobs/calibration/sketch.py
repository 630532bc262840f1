"""A least-squares search on a sketch of the prices: one coarse level, on a few fixed paths.

With jumps there are too many parameters for a surface. But the same Poisson points serve every intensity and size, so
a sketch is smooth in all of them, and takes a few milliseconds. One search from one start is one batch.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from pydantic import BaseModel
from scipy.optimize import least_squares

from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.measures.prices import tolerances_of
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.schema.requests import Accuracy, Model, Numerics

_POINTS = 48
_STEPS = 40
_ROUGH = Accuracy(abs=3e-4, rel=6e-3)
_MARGIN = 2.5  # deviations of the diffusion, between the safest name and the far end
_DIFFERENCES = {"rho": 0.005, "basis": 0.005}
_DIFFERENCE = 0.02
_PULL = 0.02  # widths for a unit of distance from the start: it picks the nearest of many fits that are as good
_MOST_STEPS = 30
_CLOSE_ENOUGH = 0.04  # widths


class Errand(BaseModel, frozen=True):
    """A search to run."""

    pricer: str
    start: Model
    legs: list[list[float]] | None = None
    """A full pricing's at the start. The sketch is then corrected by its difference from them."""
    is_restart: bool = False
    """No batch may occur twice, and a search can end where it began."""


class Found(BaseModel, frozen=True):
    model: Model
    misfits: list[float]
    """In widths."""
    slopes: list[list[float]]
    """Of the misfits in widths, by (quote, coordinate)."""
    work: float

    @property
    def size(self) -> float:
        return math.hypot(*self.misfits)


class Sketch:
    def __init__(self, pricer: TrialPricer, start: Model) -> None:
        self._pricer, self.work = pricer, 0.0
        deal = replace(pricer.deal(start), rho=max(start.rho, 0.2))  # its grid and paths have to serve other ρ too
        per_period = math.ceil(_STEPS / len(deal.times))
        self._grid = Grid.choose(deal, _ROUGH, Numerics(seed=pricer.task.numerics.seed, steps_per_period=per_period))
        law = path_law(Simulation(deal, self._grid), lambda values: tolerances_of(_ROUGH, values))
        self._chunks = list(law.draw(0, 0, _POINTS))

    def legs(self, model: Model) -> Floats:
        """By (protection or annuity, tranche)."""
        stop_if_abandoned()
        deal = self._pricer.deal(model)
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


def search(pricer: TrialPricer, errand: Errand) -> Found:
    parameters = Parameters.of(errand.start, pricer.task.fit)
    (lower, upper), start = parameters.bounds, parameters.vector(errand.start)
    sketch, quotes = Sketch(pricer, errand.start), pricer.quotes
    legs_of = lru_cache(maxsize=32)(sketch.legs)
    correction = 0.0 if errand.legs is None else np.array(errand.legs) - legs_of(errand.start)
    differences = np.array([_DIFFERENCES.get(each.field, _DIFFERENCE) for each in parameters.free])

    def misfits(vector: Floats) -> Floats:
        """Infinite where the names are out of reach, which makes the solver step back."""
        try:
            return quotes.in_widths(legs_of(parameters.model(vector)) + correction)
        except RequestError:
            return np.full(len(quotes.tranches), np.inf)

    def slopes(vector: Floats) -> Floats:
        columns = np.zeros((len(vector), len(quotes.tranches)))
        for column, change in zip(columns, np.diag(differences), strict=True):
            for moved in vector + change, vector - change:
                if (moved <= upper).all() and (moved >= lower).all() and np.isfinite(there := misfits(moved)).all():
                    column[:] = (there - misfits(vector)) / (moved - vector).sum()
                    break
        return columns.T

    def residuals(vector: Floats) -> Floats:
        found = misfits(vector)
        settled = np.abs(found).max() < _CLOSE_ENOUGH  # then there is nothing left to lower, and the solver stops
        return np.append(found, _PULL * (vector - start)) * (not settled)

    def jacobian(vector: Floats) -> Floats:
        return np.vstack([slopes(vector), _PULL * np.eye(len(start))])

    best = start
    if np.isfinite(misfits(inside := np.clip(start, lower + 1e-5, upper - 1e-5))).all():
        best = least_squares(
            residuals,
            inside,
            jacobian,
            bounds=(lower, upper),
            x_scale=25 * differences,
            ftol=2e-3,
            xtol=1e-4,
            max_nfev=_MOST_STEPS,
        ).x
    model = parameters.model(best)
    return Found(model=model, misfits=misfits(best).tolist(), slopes=slopes(best).tolist(), work=sketch.work)
