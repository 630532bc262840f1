"""The fit of ρ, or of ρ and the volatility: a search on their surface, corrected by full pricings."""

import numpy as np
from scipy.optimize import least_squares

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.surface import RHO_NODES, Surface
from solver.jobs.calibration.trial_pricer import Anchor, BestFit, TrialPricer
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats
from solver.schema import Progress
from solver.schema.model import Model

_AIMS = np.array([1e-3, 0.03])
_MOST_PRICINGS = 3  # for each parameter
_DIFFERENCE = 2e-3


class SurfaceSearch:
    """Parameters are the vector (ρ) or (ρ, log volatility). Misfits are upfronts, weighted only by bid-asks."""

    def __init__(self, pricer: TrialPricer, guess: Model, surface: Surface, doubt: Surface) -> None:
        self._pricer, self._quotes, self._surface, self._doubt = pricer, pricer.quotes, surface, doubt
        self._axes = [RHO_NODES] if surface.volatilities is None else [RHO_NODES, np.log(surface.volatilities)]
        self._free = Parameters.of(guess, ["rho", "volatility"][: len(self._axes)])
        self._lower, self._upper = np.array([(axis[0], axis[-1]) for axis in self._axes]).T
        self._aims = _AIMS[: len(self._axes)]
        self._anchors: list[tuple[Floats, Anchor]] = []
        widths = self._quotes.widths(surface.table[0, len(RHO_NODES) // 2, 1])
        self._weights = widths.min() / widths if self._quotes.is_two_sided.any() else np.ones_like(widths)

    def run(self, driver: RoundDriver, until: float) -> Script[BestFit]:
        """Prices at the surface's best fit, corrects the surface by the difference, and fits again until it settles."""
        pricer, parameters = self._pricer, self._on_surface_alone()
        progress = Progress(stage="refining the fit")
        for _ in range(_MOST_PRICINGS * len(parameters)):
            model = self._free.model(parameters)
            anchor = yield from pricer.price(driver, model, self._caps(parameters), progress, until)
            progress = progress.model_copy(update={"estimate": anchor.figures.tranche_prices(pricer.task.tranches)})
            self._anchors.append((parameters, anchor))

            parameters = self._solve(parameters)
            near = np.append(max(self._errors(parameters, anchor, 1)[0], self._aims[0]), self._aims[1:])
            if any((np.abs(parameters - priced) <= near).all() for priced, _ in self._anchors):
                break
            if not anchor.figures.total.converged:
                break
        priced, anchor = min(reversed(self._anchors), key=lambda pair: (np.abs(pair[0] - parameters) / near).max())
        errors = np.hypot(self._errors(priced, anchor, len(priced)), parameters - priced)
        return BestFit(anchor, self._free, errors, self._slopes(self._surface, priced) / self._weights[:, None])

    def _correction(self, parameters: Floats) -> Floats | float:
        """The last anchor's. The quotes say so little of the volatility that its trend in that matters as well."""
        if not self._anchors:
            return 0.0
        last, anchor = self._anchors[-1]
        correction = self._surface.correction(anchor)
        apart = [pair for pair in self._anchors if np.abs(pair[0] - last)[1:].sum() > 0.3]
        if not apart:
            return correction
        other, other_anchor = min(apart, key=lambda pair: abs(pair[0][1] - last[1]))
        share = (parameters[1] - last[1]) / (other[1] - last[1])
        return np.asarray(correction + np.clip(share, -2, 2) * (self._surface.correction(other_anchor) - correction))

    def _weighted(self, legs: Floats) -> Floats:
        return self._weights * self._quotes.misfits(legs)

    def _misfits(self, parameters: Floats) -> Floats:
        return self._weighted(self._surface(*_point(parameters)) + self._correction(parameters))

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
        guess = self._free.vector(self._free.held)
        squares = (self._weighted(self._surface.table) ** 2).sum(axis=-1).T
        best = np.unravel_index(squares.argmin(), squares.shape)
        node = np.array([axis[at] for axis, at in zip(self._axes, best, strict=False)])
        near_guess, near_node = self._solve(guess), self._solve(node)
        sizes = [np.linalg.norm(self._misfits(parameters)) for parameters in (near_guess, near_node)]
        return near_guess if sizes[0] <= sizes[1] + 1e-6 else near_node

    def _slopes(self, surface: Surface, parameters: Floats) -> Floats:
        columns = []
        for change in _DIFFERENCE * np.eye(len(parameters)):
            down, up = (np.clip(parameters + sign * change, self._lower, self._upper) for sign in (-1, 1))
            rise = self._weighted(surface(*_point(up))) - self._weighted(surface(*_point(down)))
            columns.append(rise / (up - down).sum())
        return np.array(columns).T

    def _caps(self, parameters: Floats) -> Floats:
        """Tolerances that pin ρ down, though never more than three times as tight as the request's."""
        slopes = self._slopes(self._surface, parameters)[:, 0]
        caps = np.ones_like(self._quotes.coupons)
        caps[self._quotes.tranches] = (
            self._aims[0] * (slopes**2).sum() / np.maximum(np.abs(slopes) * self._weights, 1e-12)
        )
        asked = tolerances_of(self._pricer.task.accuracy, self._surface(*_point(parameters))[0])
        return np.asarray(np.clip(caps, asked / 3, 1))

    def _errors(self, parameters: Floats, anchor: Anchor, free: int) -> Floats:
        """The errors of the first `free` parameters, with the others held.

        At the best fit JᵀF = 0, which moves with errors in the misfits F and, where these are large, in J. The
        tranches' errors come from the same paths, so they are added as if they all pulled one way.
        """
        slopes, misfits = self._slopes(self._surface, parameters)[:, :free], self._misfits(parameters)
        slope_errors = 0.5 * np.abs(self._slopes(self._doubt, parameters)[:, :free]) + 0.01 * np.abs(slopes)
        misfit_errors = self._weights * anchor.figures.upfront(self._quotes.coupons).rmse[self._quotes.tranches]
        large = np.maximum(np.abs(misfits) - 2 * misfit_errors, 0)
        curvature, ranges = slopes.T @ slopes + 1e-14 * np.eye(free), (self._upper - self._lower)[:free]
        inverse = np.linalg.inv(curvature)
        errors = np.hypot(np.abs(inverse @ slopes.T) @ misfit_errors, np.abs(inverse) @ slope_errors.T @ large)
        errors = np.where(curvature.diagonal() < 1e-12, ranges, np.minimum(errors, ranges))
        if free > 1:  # the volatility cannot leave its range, and so cannot drag ρ further than this
            dragged = abs(curvature[0, 1] / curvature[0, 0]) * errors[1]
            errors[0] = min(errors[0], np.hypot(self._errors(parameters, anchor, 1)[0], dragged))
        return np.asarray(errors)


def _point(parameters: Floats) -> tuple[float, float | None]:
    return float(parameters[0]), float(np.exp(parameters[1])) if len(parameters) > 1 else None
