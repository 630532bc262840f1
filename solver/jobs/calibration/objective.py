"""The objective of a fit: the sum of the squared misfits, each in its own unit."""

import math
from dataclasses import dataclass

import numpy as np

from solver.jobs.calibration.quotes import UPFRONT_WIDTH, TrancheQuotes
from solver.jobs.calibration.trial_pricer import Anchor
from solver.numerics.arrays import Floats

# The change in ρ to resolve. The volatility can offset most of one, so with it the misfits have to be far nearer.
_RHO_AIM, _RHO_AIM_WITH_VOLATILITY = 1e-3, 2e-4
# In widths: the change in the misfits that is worth another pricing, and the error that a pricing may have in each.
_RESOLUTION, _PRICING_ERROR = 0.6, 0.2
# A poor fit is worth improving only by this share of its misfits' norm, or by one width of it.
_WORTHWHILE_SHARE, _WORTHWHILE_WIDTHS = 0.12, 1.0
# Two pricings of one model differ by about this many stated errors.
_SURE = 1.5
_PULL = 0.3  # of the resolution


def is_diffusion_alone(fit: tuple[str, ...]) -> bool:
    """Whether only ρ is fitted, or ρ and the volatility. That is an estimate of ρ, not an attempt to meet a market."""
    return "rho" in fit and set(fit) <= {"rho", "volatility"}


@dataclass(frozen=True)
class Objective:
    quotes: TrancheQuotes
    fit: tuple[str, ...]

    def units(self, annuities: Floats) -> Floats:
        """Each misfit's unit: the quote's width. A fit of the diffusion alone to mid quotes uses one width for all."""
        if is_diffusion_alone(self.fit) and not self.quotes.is_two_sided.any():
            return np.full(len(self.quotes.tranches), UPFRONT_WIDTH)
        return self.quotes.widths(annuities)

    def misfits(self, legs: Floats) -> Floats:
        return self.quotes.misfits(legs) / self.units(legs[1])

    def errors(self, anchor: Anchor) -> Floats:
        """The pricing error of each misfit, in its unit."""
        errors = anchor.figures.upfront(self.quotes.coupons).rmse[self.quotes.tranches]
        return np.asarray(errors / self.units(anchor.legs[1]))

    def resolution(self, slopes: Floats, size: float = 0.0) -> float:
        """The least change in the misfits that matters, where they have these slopes and their norm is `size`."""
        if is_diffusion_alone(self.fit):
            aim = _RHO_AIM_WITH_VOLATILITY if "volatility" in self.fit else _RHO_AIM
            return aim * float(np.linalg.norm(slopes[:, 0]))
        # A step to the best fit is orthogonal to the residual, so it lowers the norm by change² / (2 × size).
        return max(_RESOLUTION, math.sqrt(2 * size * min(_WORTHWHILE_SHARE * size, _WORTHWHILE_WIDTHS)))

    def beats(self, misfits: Floats, others: Floats, slopes: Floats, noise: float = 0.0) -> bool:
        """Whether `misfits` are smaller than `others` by more than the resolution and the noise.

        Meeting every quote always beats missing one.
        """
        meets, others_meet = (bool(np.abs(each).max() <= 1) for each in (misfits, others))
        if meets != others_meet and not is_diffusion_alone(self.fit):
            return meets
        change = math.sqrt(max((others**2).sum() - (misfits**2).sum(), 0))
        return change > max(self.resolution(slopes, float(np.linalg.norm(others))), _SURE * noise)

    def pricing_error(self, slopes: Floats, size: float) -> float:
        """The pricing error to allow in each misfit."""
        return self.resolution(slopes, size) * (1 if is_diffusion_alone(self.fit) else _PRICING_ERROR / _RESOLUTION)

    def pull(self, slopes: Floats, size: float = 0.0) -> float:
        """The ridge penalty on one long step, as a misfit. Among equally good fits, it picks the nearest."""
        return _PULL * self.resolution(slopes, size)
