"""The parameters with the least sum of squared misfits."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from solver.arrays import Floats
from solver.engine.rounds import Account
from solver.jobs.calibration.surface import RHO_NODES, Point, Surface
from solver.jobs.calibration.workshop import Anchor, Workshop
from solver.jobs.pricing.prices import tolerances_of
from solver.mlmc.estimator import Estimator
from solver.schema import Progress
from solver.seam import Script

_AIMS = np.array([1e-3, 0.03])
_MOST_PRICINGS = 3  # for each parameter
_DIFFERENCE = 2e-3


@dataclass(frozen=True)
class BestFit:
    anchor: Anchor
    errors: Floats
    """Of the parameters."""
    slopes: Floats
    """Of the misfits, by (quote, parameter)."""
    at_edge: bool


class Search:
    """Parameters are the vector (ρ) or (ρ, log volatility)."""

    def __init__(self, workshop: Workshop, surface: Surface, doubt: Surface) -> None:
        self._workshop, self._quotes, self._surface, self._doubt = workshop, workshop.quotes, surface, doubt
        self._axes = [RHO_NODES] if surface.volatilities is None else [RHO_NODES, np.log(surface.volatilities)]
        self._lower, self._upper = np.array([(axis[0], axis[-1]) for axis in self._axes]).T
        self._aims = _AIMS[: len(self._axes)]
        self._anchors: list[tuple[Floats, Anchor]] = []

    def run(self, account: Account, until: float) -> Script[BestFit]:
        """Prices at the surface's best fit, corrects the surface by the difference, and fits again until it settles."""
        workshop, parameters = self._workshop, self._on_surface_alone()
        progress = Progress(stage="refining the fit")
        for _ in range(_MOST_PRICINGS * len(parameters)):
            key = workshop.key("fit", _point(parameters), self._caps(parameters))
            estimator = Estimator(workshop.prices(key))
            progress = progress.model_copy(update={"model": workshop.model(_point(parameters))})
            halfway = (account.fraction + until) / 2
            yield from account.converge({key: estimator}, progress.model_copy, halfway, account.left / 2)
            anchor = workshop.anchor(key, estimator, self._surface)
            progress = progress.model_copy(update={"estimate": anchor.figures.tranche_prices(workshop.request)})
            self._anchors.append((parameters, anchor))

            parameters = self._solve(parameters)
            near = np.append(max(self._errors(parameters, anchor, 1)[0], self._aims[0]), self._aims[1:])
            if any((np.abs(parameters - priced) <= near).all() for priced, _ in self._anchors):
                break
            if not estimator.ladder.converged:
                break
        priced, anchor = min(reversed(self._anchors), key=lambda pair: (np.abs(pair[0] - parameters) / near).max())
        errors = np.hypot(self._errors(priced, anchor, len(priced)), parameters - priced)
        at_edge = np.minimum(self._upper - priced, priced - self._lower).min() < 1e-3
        return BestFit(anchor, errors, self._slopes(self._surface, priced), bool(at_edge))

    def _correction(self, parameters: Floats) -> Floats | float:
        """The last anchor's. The quotes say so little of the volatility that its trend in that matters as well."""
        if not self._anchors:
            return 0.0
        last, anchor = self._anchors[-1]
        apart = [pair for pair in self._anchors if np.abs(pair[0] - last)[1:].sum() > 0.3]
        if not apart:
            return anchor.correction
        other, other_anchor = min(apart, key=lambda pair: abs(pair[0][1] - last[1]))
        share = (parameters[1] - last[1]) / (other[1] - last[1])
        return np.asarray(anchor.correction + np.clip(share, -2, 2) * (other_anchor.correction - anchor.correction))

    def _misfits(self, parameters: Floats) -> Floats:
        return self._quotes.misfits(self._surface(_point(parameters)) + self._correction(parameters))

    def _solve(self, start: Floats) -> Floats:
        found = least_squares(
            self._misfits,
            np.clip(start, self._lower + 1e-4, self._upper - 1e-4),
            bounds=(self._lower, self._upper),
            x_scale=self._upper - self._lower,
            gtol=1e-15,
        )
        return np.asarray(np.clip(np.round(found.x, 6), self._lower, self._upper))

    def _on_surface_alone(self) -> Floats:
        """From the best node, or from the first guess if that does as well: a lone mezzanine quote has two fits."""
        model = self._workshop.request.model
        guess = np.array([model.rho, np.log(model.volatility or 1)])[: len(self._axes)]
        squares = (self._quotes.misfits(self._surface.table) ** 2).sum(axis=-1).T
        best = np.unravel_index(squares.argmin(), squares.shape)
        node = np.array([axis[at] for axis, at in zip(self._axes, best, strict=False)])
        near_guess, near_node = self._solve(guess), self._solve(node)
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
        caps[self._quotes.tranches] = self._aims[0] * (slopes**2).sum() / np.maximum(np.abs(slopes), 1e-12)
        asked = tolerances_of(self._workshop.request.accuracy, self._surface(_point(parameters))[0])
        return np.asarray(np.clip(caps, asked / 3, 1))

    def _errors(self, parameters: Floats, anchor: Anchor, free: int) -> Floats:
        """The errors of the first `free` parameters, with the others held.

        At the best fit JᵀF = 0, which moves with errors in the misfits F and, where these are large, in J. The
        tranches' errors come from the same paths, so they are added as if they all pulled one way.
        """
        slopes, misfits = self._slopes(self._surface, parameters)[:, :free], self._misfits(parameters)
        slope_errors = 0.5 * np.abs(self._slopes(self._doubt, parameters)[:, :free]) + 0.01 * np.abs(slopes)
        misfit_errors = anchor.figures.upfront(self._quotes.coupons).rmse[self._quotes.tranches]
        curvature, ranges = slopes.T @ slopes + 1e-14 * np.eye(free), (self._upper - self._lower)[:free]
        inverse = np.linalg.inv(curvature)
        errors = np.hypot(
            np.abs(inverse @ slopes.T) @ misfit_errors, np.abs(inverse) @ slope_errors.T @ np.abs(misfits)
        )
        errors = np.where(curvature.diagonal() < 1e-12, ranges, np.minimum(errors, ranges))
        if free > 1:  # the volatility cannot leave its range, and so cannot drag ρ further than this
            dragged = abs(curvature[0, 1] / curvature[0, 0]) * errors[1]
            errors[0] = min(errors[0], np.hypot(self._errors(parameters, anchor, 1)[0], dragged))
        return np.asarray(errors)


def _point(parameters: Floats) -> Point:
    return Point(float(parameters[0]), float(np.exp(parameters[1])) if len(parameters) > 1 else None)
