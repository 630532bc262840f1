"""A least-squares search on a sketch, from one start. It is one batch."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from pydantic import BaseModel

from solver.jobs.calibration.objective import Objective, is_diffusion_alone
from solver.jobs.calibration.parameters import MOST_RHO, RANGES, Parameters
from solver.jobs.calibration.sketch import COARSE, QUIET, Detail, Sketch, detail_near
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.schema.model import Model

# The steps of the slopes' differences. A jump's are long, so that many of the sketch's paths feel them.
_DIFFERENCES = {"rho": 0.005, "basis": 0.005, "volatility": 0.02, "intensity": 0.04, "mean_size": 0.04}
_CLOSE_ENOUGH = 0.15  # of the objective's resolution
_MOST_STEPS, _FEW_STEPS = 12, 6  # from a start, and from near a fit
# Below this norm of the misfits, in widths, the coarse sketch's noise can be a whole width.
_WITHIN_NOISE = 7.0
_LEAST_PROGRESS = 0.01  # in the sum of squares, for a step to be followed by another
# In long steps: how far Broyden's update is trusted, and the step below which it would show only the sketch's noise.
_NEAR, _LEAST_STEP = 0.5, 0.05
_INSIDE = 1e-5
_NEAR_THE_MOST_RHO = 0.01


class Search(BaseModel, frozen=True):
    start: Model
    fit: tuple[str, ...]
    most_intensity: float = RANGES["intensity"][1]
    is_near: bool = False
    """Whether the start is near the fit, so that it takes a few steps on a sketch with more detail."""
    legs: list[list[float]] | None = None
    """The legs of a full pricing at the start. The sketch is corrected by its difference from them."""


class Candidate(BaseModel, frozen=True):
    """Where a search ended, as the sketch sees it. Misfits are in the objective's units."""

    start: Model
    model: Model
    legs: list[list[float]]
    """By (protection or annuity, tranche)."""
    misfits: list[float]
    slopes: list[list[float]]
    """The Jacobian of the misfits, by (quote, coordinate)."""
    size_at_start: float
    work: float

    @property
    def size(self) -> float:
        return math.hypot(*self.misfits)


def run_search(pricer: TrialPricer, search: Search) -> Candidate:
    def sketch_at(model: Model, detail: Detail) -> Sketch:
        return Sketch(pricer.deal(model), pricer.task.numerics.seed, detail)

    if search.is_near:
        return _Descent(pricer, search, sketch_at(search.start, detail_near(search.start, search.fit))).run(_FEW_STEPS)
    sketch = sketch_at(search.start, COARSE)
    first = _Descent(pricer, search, sketch).run(_MOST_STEPS)
    model, onward = first.model, search.model_copy(update={"start": first.model})
    if sketch.most_rho - _NEAR_THE_MOST_RHO < model.rho and sketch.most_rho < MOST_RHO:
        last = run_search(pricer, onward)  # on a finer grid
    elif is_diffusion_alone(search.fit):
        return first
    else:
        # A long search overfits its sketch's noise, so a fresh sketch at the end point judges the result.
        fresh = sketch_at(model, QUIET)
        misfits = Objective(pricer.quotes, search.fit).misfits(fresh.legs(model))
        last = first.model_copy(update={"misfits": misfits.tolist(), "work": fresh.work})
        if detail_near(model, search.fit) == QUIET and min(first.size, last.size) < _WITHIN_NOISE:
            last = _Descent(pricer, onward, fresh).run(_FEW_STEPS)
    whole = {"start": search.start, "size_at_start": first.size_at_start, "work": first.work + last.work}
    return last.model_copy(update=whole)


class _Slopes(NamedTuple):
    differenced: Floats
    """The point at which the slopes were last computed by finite differences."""
    vector: Floats
    misfits: Floats
    slopes: Floats


class _Descent:
    def __init__(self, pricer: TrialPricer, search: Search, sketch: Sketch) -> None:
        self._pricer, self._sketch, self._objective = pricer, sketch, Objective(pricer.quotes, search.fit)
        self._parameters = parameters = Parameters.of(search.start, search.fit)
        limits = {"rho": sketch.most_rho, "intensity": math.log(search.most_intensity)}
        self._lower, upper = parameters.bounds
        self._upper = np.minimum(upper, [limits.get(field, np.inf) for field in parameters.fields])
        self._start = np.clip(parameters.vector(search.start), self._lower + _INSIDE, self._upper - _INSIDE)
        self._known: dict[Model, Floats] = {}
        self._correction = 0.0 if search.legs is None else np.array(search.legs) - self._legs(search.start)
        self._given = search.start
        self._last: _Slopes | None = None

    def run(self, most_steps: int) -> Candidate:
        start, model, first = self._start, self._given, self._misfits(self._given)
        if np.isfinite(self._misfits_at(start)).all():
            model = self._within_reach(self._descend(most_steps))
        misfits, slopes = self._misfits(model), self._slopes(self._parameters.vector(model))
        return Candidate(
            start=self._given,
            model=model,
            legs=(self._legs(model) + self._correction).tolist(),
            misfits=misfits.tolist(),
            slopes=slopes.tolist(),
            size_at_start=math.hypot(*first),
            work=self._sketch.work,
        )

    def _descend(self, most_steps: int) -> Floats:
        start, long_steps, slopes = self._start, self._parameters.long_steps, self._slopes(self._start)
        resolution, pulls = self._objective.resolution(slopes), np.diag(self._objective.pull(slopes) / long_steps)

        def residuals(offset: Floats) -> Floats:
            misfits = self._misfits_at(start + offset)
            # Zero residuals stop SciPy's solver.
            is_met = np.abs(misfits).max() < _CLOSE_ENOUGH * resolution
            return np.append(misfits, pulls @ offset) * (not is_met)

        def jacobian(offset: Floats) -> Floats:
            return np.vstack([self._slopes(start + offset), pulls])

        # SciPy sizes its first step by the start's distance from 0, so the search is in offsets from the start.
        offset = scipy.optimize.least_squares(
            residuals,
            np.zeros_like(start),
            jacobian,
            bounds=(self._lower - start, self._upper - start),
            x_scale=long_steps,
            ftol=_LEAST_PROGRESS,
            xtol=1e-4,
            gtol=1e-14,
            max_nfev=most_steps,
        ).x
        return np.asarray(start + offset)

    def _within_reach(self, end: Floats) -> Model:
        """The sketch's tables are rough, so at the very edge they can reach spreads that a full pricing cannot."""
        models = (self._parameters.model(self._start + share * (end - self._start)) for share in (1, 0.9, 0.5))
        return next(filter(self._pricer.reaches, models), self._given)

    def _legs(self, model: Model) -> Floats:
        if model not in self._known:
            self._known[model] = self._sketch.legs(model)
        return self._known[model]

    def _misfits(self, model: Model) -> Floats:
        """Infinite where the names are out of reach, which makes the solver step back."""
        try:
            return self._objective.misfits(self._legs(model) + self._correction)
        except RequestError:
            return np.full(len(self._pricer.quotes.tranches), np.inf)

    def _misfits_at(self, vector: Floats) -> Floats:
        return self._misfits(self._parameters.model(vector))

    def _slopes(self, vector: Floats) -> Floats:
        """The Jacobian. Finite differences are slow, so near the last ones Broyden's update is used instead."""
        here, long_steps = self._misfits_at(vector), self._parameters.long_steps
        last = self._last
        if last is None or np.abs((vector - last.differenced) / long_steps).max() > _NEAR:
            last = _Slopes(vector, vector, here, self._differences(vector))
        elif (step := (vector - last.vector) / long_steps).any():
            surprise = here - last.misfits - last.slopes @ (vector - last.vector)
            update = np.outer(surprise, step / long_steps) / max(float(step @ step), _LEAST_STEP**2)
            last = _Slopes(last.differenced, vector, here, last.slopes + update)
        self._last = last
        return last.slopes

    def _differences(self, vector: Floats) -> Floats:
        here = self._misfits_at(vector)
        columns = np.zeros((len(vector), len(here)))
        for column, change in zip(columns, np.diag([_DIFFERENCES[f] for f in self._parameters.fields]), strict=True):
            for moved in vector + change, vector - change:
                is_inside = (moved <= self._upper).all() and (moved >= self._lower).all()
                if is_inside and np.isfinite(here).all() and np.isfinite(there := self._misfits_at(moved)).all():
                    column[:] = (there - here) / (moved - vector).sum()
                    break
        return columns.T
