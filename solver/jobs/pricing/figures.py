"""The prices and curves that a ladder of sums gives, each with its error."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.caching import cached_property
from solver.credit.legs import BP
from solver.jobs.pricing.prices import ROUNDING, Curves, Prices
from solver.mlmc.errors import Estimates, Ladder
from solver.schema import Estimate, PricingRequest
from solver.schema.results import TranchePrice

_NO_ANNUITY = 1e-9


def entry(estimates: Estimates, index: int, unit: float = 1.0) -> Estimate:
    std_error, bias = float(estimates.std_error[index] * abs(unit)), float(estimates.bias[index] * abs(unit))
    value = float(estimates.value[index] * unit) + 0.0  # never -0
    return Estimate(value=value, std_error=std_error, bias=bias, rmse=float(np.hypot(std_error, bias)))


@dataclass(frozen=True)
class Figures:
    """Noise can carry an estimate outside what is possible. It is then moved to the edge, nearer the truth."""

    prices: Prices
    ladder: Ladder

    @cached_property
    def protection(self) -> Estimates:
        return replace(self.ladder.targets, value=np.clip(self.ladder.targets.value, 0, self.prices.most))

    @cached_property
    def annuity(self) -> Estimates:
        estimates, full = self._combination(0, 1), self.prices.deal.market.legs.riskless_annuity
        return replace(
            estimates, value=np.clip(full + estimates.value, 0, max(full, 0)) * (self.prices.deal.widths > 0)
        )

    def upfront(self, coupons: Floats) -> Estimates:
        return replace(self._combination(1, -coupons), value=self.protection.value - coupons * self.annuity.value)

    @cached_property
    def has_annuity(self) -> Mask:
        """Whether the annuity stands clear enough of 0 to divide by."""
        return np.asarray(self.annuity.value > _NO_ANNUITY + 2 * self.annuity.rmse)

    @cached_property
    def par_spread(self) -> Estimates:
        """To first order, its error is that of the upfront at the par spread, over the annuity."""
        annuity = np.where(self.has_annuity, self.annuity.value, 1)
        spread = self.protection.value / annuity
        at_par = self.upfront(spread)
        return Estimates(spread, at_par.std_error / annuity, at_par.bias / annuity)

    @cached_property
    def lost(self) -> Estimates:
        """By (tranche, period)."""
        levels, tranches, periods, replicates = self._curves.lost.shape
        means = self._curves.lost.reshape(levels, -1, replicates)
        flat = self.ladder.estimates(means, np.repeat(np.arange(tranches), periods), 1.0)
        value, std_error, bias = (part.reshape(tranches, periods) for part in (flat.value, flat.std_error, flat.bias))
        return Estimates(np.clip(value, 0, 1), std_error, bias)

    @cached_property
    def gone(self) -> Floats:
        return np.asarray(np.clip(self._curves.gone.mean(axis=-1).sum(axis=0), 0, 1))

    @cached_property
    def pool_loss(self) -> Estimates:
        widest = np.full(len(self.prices.deal.times), self.prices.deal.widths.argmax())
        estimates = self.ladder.estimates(self._curves.loss, widest, 0.0)
        value = np.maximum(estimates.value, 0)
        return Estimates(
            value, estimates.std_error, estimates.bias + self.prices.simulation.miscounted_loss + ROUNDING * value
        )

    def tranche_prices(self, request: PricingRequest) -> list[TranchePrice]:
        upfront = self.upfront(self.prices.deal.coupons)
        return [
            TranchePrice(
                attach=tranche.attach,
                detach=tranche.detach,
                coupon_bp=tranche.coupon_bp,
                protection_leg=entry(self.protection, index),
                annuity=entry(self.annuity, index),
                par_spread_bp=entry(self.par_spread, index, 1 / BP) if self.has_annuity[index] else None,
                upfront=entry(upfront, index),
            )
            for index, tranche in enumerate(request.tranches)
        ]

    @cached_property
    def _curves(self) -> Curves:
        return self.prices.curves(self.ladder.detail_means)

    def _combination(self, protection: float, annuity: Floats | float) -> Estimates:
        """The errors of protection × the protection leg + annuity × the annuity."""
        legs, tranches = self.prices.deal.market.legs, np.arange(len(self.prices.deal.widths))
        forgone = legs.forgone(self._curves.gone)
        means = protection * self.ladder.target_means - np.reshape(annuity, (-1, 1)) * forgone
        return self.ladder.estimates(means, tranches, protection + np.abs(annuity) * legs.coupons.sum())
