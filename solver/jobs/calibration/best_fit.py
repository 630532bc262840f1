"""The parameters with the least sum of squared misfits."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from solver.arrays import Floats
from solver.jobs.calibration.surface import MOST_RHO, RHO_NODES, Point, Surface
from solver.jobs.calibration.workshop import Anchor, Workshop
from solver.jobs.prices import tolerances_of
from solver.jobs.rounds import Account
from solver.mlmc.estimator import Estimator
from solver.schema import Progress
from solver.seam import Script

_RHO_AIM = 1e-3
_MOST_PRICINGS = 4
_DIFFERENCE = 2e-3


@dataclass(frozen=True)
class BestFit:
    anchor: Anchor
    errors: Floats
    """Of ρ, and of the volatility's logarithm where that is fitted."""
    slopes: Floats
    """Of the misfits in the same, by (quote, parameter)."""
    at_edge: bool


class Search:
    """Parameters are the vector (ρ) or (ρ, log volatility)."""

    def __init__(self, workshop: Workshop, surface: Surface, doubt: Surface) -> None:
        self._workshop, self._quotes, self._surface, self._doubt = workshop, workshop.quotes, surface, doubt
        self._axes = [RHO_NODES] if surface.volatilities is None else [RHO_NODES, np.log(surface.volatilities)]
        self._lower, self._upper = np.array([(axis[0], axis[-1]) for axis in self._axes]).T

    def run(self, account: Account, until: float) -> Script[BestFit]:
        """Prices at the surface's best fit, corrects the surface by the difference, and fits again until it settles."""
        workshop, parameters = self._workshop, self._on_surface_alone()
        progress = Progress(stage="refining the fit")
        for attempt in range(_MOST_PRICINGS):
            point = _point(parameters)
            key = workshop.key("fit", point, self._caps(parameters))
            estimator = Estimator(workshop.prices(key))
            progress = progress.model_copy(update={"model": workshop.model(point)})
            yield from account.converge({key: estimator}, progress.model_copy, (account.fraction + until) / 2, 0.5)
            anchor = workshop.anchor(key, estimator, self._surface)
            progress = progress.model_copy(update={"estimate": anchor.figures.tranche_prices(workshop.request)})

            better, errors = self._solve(parameters, anchor.correction), self._errors(parameters, anchor)
            step = np.abs(better - parameters)
            settled = (step <= np.maximum(errors, [_RHO_AIM, 0.01][: len(step)])).all()
            if settled or not estimator.ladder.converged or attempt == _MOST_PRICINGS - 1:
                break
            parameters = better
        at_edge = (
            parameters[0] > MOST_RHO - 1e-4
            or np.minimum(parameters - self._lower, self._upper - parameters)[1:].min(initial=1) < 1e-3
        )
        return BestFit(anchor, np.hypot(errors, step), self._slopes(self._surface, parameters), bool(at_edge))

    def _misfits(self, parameters: Floats, correction: Floats | float = 0.0) -> Floats:
        return self._quotes.misfits(self._surface(_point(parameters)) + correction)

    def _solve(self, start: Floats, correction: Floats | float = 0.0) -> Floats:
        def misfits(parameters: Floats) -> Floats:
            return 100 * self._misfits(parameters, correction)

        inside = np.clip(start, self._lower + 1e-4, self._upper - 1e-4)
        found = least_squares(
            misfits, inside, bounds=(self._lower, self._upper), gtol=1e-12, x_scale=self._upper - self._lower
        ).x
        return np.asarray(np.clip(np.round(found, 6), self._lower, self._upper))

    def _on_surface_alone(self) -> Floats:
        """From the best node, or from the first guess if that does as well: a lone mezzanine quote has two fits."""
        model = self._workshop.request.model
        guess = np.array([model.rho, np.log(model.volatility or 1)])[: len(self._axes)]
        squares = (self._quotes.misfits(self._surface.table) ** 2).sum(axis=-1).T
        node = np.unravel_index(squares.argmin(), squares.shape)
        near_guess, near_node = (
            self._solve(guess),
            self._solve(np.array([axis[at] for axis, at in zip(self._axes, node, strict=False)])),
        )
        sizes = [np.linalg.norm(self._misfits(parameters)) for parameters in (near_guess, near_node)]
        return near_guess if sizes[0] <= sizes[1] + 1e-6 else near_node

    def _slopes(self, surface: Surface, parameters: Floats) -> Floats:
        columns = []
        for change in _DIFFERENCE * np.eye(len(parameters)):
            down, up = (np.clip(parameters + sign * change, self._lower, self._upper) for sign in (-1, 1))
            rise = self._quotes.misfits(surface(_point(up))) - self._quotes.misfits(surface(_point(down)))
            columns.append(rise / (up - down).sum())
        return np.array(columns).T

    def _caps(self, parameters: Floats) -> Floats:
        """Tolerances that pin ρ down, though never more than three times as tight as the request's."""
        slopes = self._slopes(self._surface, parameters)[:, 0]
        caps = np.ones_like(self._quotes.coupons)
        caps[self._quotes.tranches] = _RHO_AIM * (slopes**2).sum() / np.maximum(np.abs(slopes), 1e-12)
        asked = tolerances_of(self._workshop.request.accuracy, self._surface(_point(parameters))[0])
        return np.asarray(np.clip(caps, asked / 3, 1))

    def _errors(self, parameters: Floats, anchor: Anchor) -> Floats:
        """At the best fit JᵀF = 0, which moves with errors in the misfits F and, where these are large, in J.

        The tranches' errors come from the same paths, so they are added as if they all pulled one way.
        """
        slopes, misfits = self._slopes(self._surface, parameters), self._misfits(parameters, anchor.correction)
        slope_errors = 0.5 * np.abs(self._slopes(self._doubt, parameters)) + 0.01 * np.abs(slopes)
        misfit_errors = anchor.figures.upfront(self._quotes.coupons).rmse[self._quotes.tranches]
        inverse = np.linalg.inv(slopes.T @ slopes + 1e-14 * np.eye(len(parameters)))
        errors = np.hypot(
            np.abs(inverse @ slopes.T) @ misfit_errors, np.abs(inverse) @ slope_errors.T @ np.abs(misfits)
        )
        flat = (slopes**2).sum(axis=0) < 1e-12
        return np.where(flat, self._upper - self._lower, np.minimum(errors, self._upper - self._lower))


def _point(parameters: Floats) -> Point:
    return Point(float(parameters[0]), float(np.exp(parameters[1])) if len(parameters) > 1 else None)
