"""A fit, and how well the quotes and the pricing determine its parameters."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.jobs.calibration.objective import Objective
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.trial_pricer import Anchor
from solver.numerics.arrays import Floats
from solver.schema.model import Model

# The relative error of a sketch's slopes, which is about the coarsest level's bias.
_SLOPE_ERROR = 0.01
_NO_SLOPE = 1e-6


@dataclass(frozen=True)
class BestFit:
    anchor: Anchor
    parameters: Parameters
    errors: Floats
    """Each coordinate's uncertainty, from the pricing error and from the step that the search did not take."""
    slopes: Floats
    """The Jacobian of the misfits as upfronts, by (quote, coordinate)."""

    @classmethod
    def of(cls, anchor: Anchor, objective: Objective, slopes: Floats, better: Model) -> Self:
        """Propagates errors through the condition for a best fit, JᵀF = 0, with misfits F and Jacobian J.

        The tranches' errors come from the same paths, so they are added as if they were fully correlated.
        """
        parameters, noise = Parameters.of(anchor.model, objective.fit), objective.errors(anchor)
        ranges = np.diff(parameters.bounds, axis=0)[0]
        # No parameter can leave its range, so one that the quotes say nothing of cannot drag the others far.
        inverse = np.linalg.inv(slopes.T @ slopes + np.diag((noise.max() / ranges) ** 2 + _NO_SLOPE**2))
        large = np.maximum(np.abs(objective.misfits(anchor.legs)) - 2 * noise, 0)
        by_noise = np.abs(inverse @ slopes.T) @ noise
        by_slopes = _SLOPE_ERROR * np.linalg.norm(inverse * (np.abs(slopes).T @ large), axis=1)
        left = parameters.vector(better) - parameters.vector(anchor.model)
        errors = np.minimum(np.sqrt(by_noise**2 + by_slopes**2 + left**2), ranges)
        errors = np.where(np.abs(slopes).max(axis=0) < _NO_SLOPE, ranges, errors)
        return cls(anchor, parameters, errors, slopes * objective.units(anchor.legs[1])[:, None])
