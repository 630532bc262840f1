"""Implied and base correlations: the roots in ρ of one quote's equation at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from solver.execution.batches import Key
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import estimators_of
from solver.jobs.calibration.parameters import MOST_RHO
from solver.jobs.calibration.quotes import Equation
from solver.jobs.calibration.surface import Surface, angle
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.measures.price_figures import Figures
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats
from solver.schema import Progress

_RHO_AIM = 3e-3
_LEAST_WORK = 2e9
# A root within this angle of its last full pricing needs no new one.
_NEAR = 0.025
_SLOPE_ERROR = 0.1
_MOST_PASSES = 3
_RHOS = MOST_RHO * np.linspace(0, 1, 600) ** 1.5


@dataclass(frozen=True)
class Root:
    """The ρ that comes nearest to solving an equation, on one monotone branch of a tranche's price."""

    equation: Equation
    anchor: Anchor
    rho: float
    error: float
    wanted: float
    """The pricing error that is needed to locate the root, or to tell whether there is one."""
    solves: bool
    """Whether this ρ solves the equation, within the pricing error."""
    hopeful: bool
    """Whether a root could be near, allowing for the surface's error too."""


class Roots:
    """Each root is found on the surface, and corrected by a full pricing near it."""

    def __init__(self, pricer: TrialPricer, surface: Surface, doubt: Surface, fit: Anchor) -> None:
        self._pricer, self._quotes, self._fit = pricer, pricer.quotes, fit
        self._legs, self._doubt = surface, doubt
        self._anchors: dict[tuple[str, int, int], Anchor] = {}
        self._priced: dict[Key, Anchor] = {}

    def run(self, driver: RoundDriver, progress: Progress) -> Script[None]:
        pricer, each = self._pricer, max(driver.spent / 2, _LEAST_WORK)
        for _ in range(_MOST_PASSES):
            wanted = {
                label: (self._fit.model.model_copy(update={"rho": round(root.rho, 4)}), self._caps(root))
                for label, root in self._all()
                if root.hopeful and abs(angle(root.rho) - angle(root.anchor.model.rho)) > _NEAR
            }
            keys = {label: pricer.key("root", model, caps) for label, (model, caps) in wanted.items()}
            models = {key: wanted[label][0] for label, key in keys.items() if key not in self._priced}
            sums = {key: pricer.summands(key) for key in models}
            # Near ρ = 1 a root can be very dear. It then gets a larger stated error, not more work than the fit had.
            most_work, until = min(len(sums) * each, 0.6 * driver.left), 1 - (1 - driver.fraction) / 4
            yield from driver.converge(estimators_of(sums), progress.model_copy, until, most_work)
            self._priced |= {key: Anchor(models[key], Figures(summands.total)) for key, summands in sums.items()}
            self._anchors |= {label: self._priced[key] for label, key in keys.items()}

    def implied(self, tranche: int) -> list[Root]:
        roots = [root for _, root in self._implied(tranche) if root.solves]
        return roots[:1] if len(roots) == 2 and roots[1].rho - roots[0].rho < 1e-6 else roots

    def base(self) -> dict[int, Root]:
        return {label[1]: root for label, root in self._base() if root.solves}

    def _all(self) -> Iterator[tuple[tuple[str, int, int], Root]]:
        for tranche in self._quotes.tranches.tolist():
            yield from self._implied(tranche)
        yield from self._base()

    def _implied(self, tranche: int) -> Iterator[tuple[tuple[str, int, int], Root]]:
        """A tranche's value rises with ρ, then falls; either branch may be empty."""
        if not self._quotes.feels_correlation(tranche, tranche):
            return
        equation = self._quotes.equation(tranche)
        peak = int(equation.miss(self._legs(_RHOS)).argmax()) if self._quotes.deal.lost.starts[tranche] > 0 else 0
        for branch, rhos in enumerate((_RHOS[: peak + 1], _RHOS[peak:])):
            if len(rhos) > 1:
                label = "implied", tranche, branch
                yield label, self._root(equation, rhos, self._anchors.get(label, self._fit))

    def _base(self) -> Iterator[tuple[tuple[str, int, int], Root]]:
        """Bootstraps the base ρs. A tranche is the base tranche to its detachment, less the one to its attachment."""
        quotes, stack = self._quotes, self._quotes.stack()
        widths = np.zeros_like(quotes.coupons)
        below: Root | None = None
        for tranche in stack:
            if not quotes.feels_correlation(stack[0], tranche):
                return
            coupon, width = quotes.coupons[tranche], quotes.deal.widths[tranche]
            target, target_error = width * quotes.upfronts[tranche], 0.0
            if below:
                # The quotes so far fix the base tranche below at its own coupon. Only the change of coupon is modelled.
                rhos = np.clip(below.rho + below.error * np.array([-1, 0, 1]), 0, MOST_RHO)
                lower, annuity, upper = ((self._legs(rhos) + self._legs.correction(below.anchor))[:, 1] * widths).sum(
                    axis=1
                )
                change = coupon - below.equation.coupon
                target += below.equation.target * widths.sum() - change * annuity
                target_error = abs(change) * (
                    (below.anchor.figures.annuity.rmse * widths).sum() + abs(upper - lower) / 2
                )
            widths[tranche] = width
            label, total = ("base", tranche, 0), widths.sum()
            equation = Equation(widths / total, coupon, target / total)
            below = self._root(equation, _RHOS, self._anchors.get(label, self._fit), target_error / total)
            yield label, below
            if not below.solves:
                return

    def _root(self, equation: Equation, rhos: Floats, anchor: Anchor, target_error: float = 0.0) -> Root:
        correction = self._legs.correction(anchor)

        def miss(rho: Floats | float) -> Floats:
            return equation.miss(self._legs(rho) + correction)

        misses = miss(rhos)
        crossings = np.flatnonzero(misses[:-1] * misses[1:] < 0)
        if len(crossings):
            at = crossings[np.abs(rhos[crossings] - anchor.model.rho).argmin()]
            rho = float(scipy.optimize.brentq(lambda rho: float(miss(rho)), rhos[at], rhos[at + 1]))
        else:
            rho = float(rhos[np.abs(misses).argmin()])

        # The correction is exact at the anchor's ρ. Further away, the surface's own error differs.
        here, there = replace(equation, target=0.0).miss(self._doubt(np.array([rho, anchor.model.rho])))
        wear = np.hypot(here - there, _SLOPE_ERROR * (miss(rho) - miss(anchor.model.rho)))
        coupons = np.full_like(equation.weights, equation.coupon)
        pricing_error = (anchor.figures.upfront(coupons).rmse * equation.weights).sum()
        error, left = float(np.sqrt(pricing_error**2 + target_error**2 + wear**2)), abs(float(miss(rho)))
        ends = np.clip([rho - 0.01, rho + 0.01], 0, MOST_RHO)
        slope = abs(float(np.diff(miss(ends))[0] / np.diff(ends)[0]))
        return Root(
            equation,
            anchor,
            rho,
            error=_stretch_within(error, miss, rho),
            wanted=max(_RHO_AIM * slope, left / 4),
            solves=bool(len(crossings)) or left <= 2 * error,
            hopeful=left <= 3 * error + 3 * abs(here),
        )

    def _caps(self, root: Root) -> Floats:
        """The tranches' tolerances that locate the root, but never tighter than the request's."""
        asked = tolerances_of(self._pricer.task.accuracy, self._legs(root.rho)[0])
        return np.where(root.equation.weights > 0, np.maximum(root.wanted, asked), 1.0)


def _stretch_within(error: float, miss: Callable[[Floats], Floats], rho: float) -> float:
    """How far ρ can move before the miss changes by `error`. Unlike error / slope, this holds on a flat curve too."""
    reaches = []
    for direction, room in (-1, rho), (1, MOST_RHO - rho):
        offsets = room * np.append(0, np.geomspace(1e-6, 1, 200))
        misses = miss(np.clip(rho + direction * offsets, 0, MOST_RHO))
        reaches.append(offsets[np.abs(misses - misses[0]) > error].min(initial=room))
    return float(max(reaches))
