"""Legs, upfronts, par spreads and expected losses, each with its error, from the sums of a pricing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.credit.conventions.legs import BP
from solver.measures.prices import ROUNDING, Curves, Prices
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema import Estimate
from solver.schema.requests import Slice
from solver.schema.results import TranchePrice

_NO_ANNUITY = 1e-9
ZERO = Estimate(value=0, std_error=0, bias=0, rmse=0)


def entry(estimates: Estimates, index: int, unit: float = 1.0) -> Estimate:
    """One of the estimates, times `unit`, as a result shows it."""
    std_error, bias = float(estimates.std_error[index] * abs(unit)), float(estimates.bias[index] * abs(unit))
    value = float(estimates.value[index] * unit) + 0.0  # never -0
    return Estimate(value=value, std_error=std_error, bias=bias, rmse=float(np.hypot(std_error, bias)))


def par_spreads(
    protection: Estimates, annuity: Estimates, upfront: Callable[[Floats], Estimates]
) -> tuple[Estimates, Mask]:
    """The par spreads, and a mask of those whose annuity is far enough from 0 to divide by.

    To first order, a par spread's error is the error of the upfront at that coupon, divided by the annuity.
    """
    exists = annuity.value > _NO_ANNUITY + 2 * annuity.rmse
    divisor = np.where(exists, annuity.value, 1)
    spreads = np.maximum(protection.value, 0) / divisor
    return replace(upfront(spreads).times(1 / divisor), value=spreads), exists


@dataclass(frozen=True)
class Figures:
    """A pricing's figures. An estimate that noise has carried out of its possible range is clipped to that range."""

    total: Total

    @property
    def prices(self) -> Prices:
        assert isinstance(self.total.main.estimand, Prices)
        return self.total.main.estimand

    @cached_property
    def protection(self) -> Estimates:
        deal, targets = self.prices.deal, self.total.targets
        return replace(
            targets, value=np.clip(targets.value, 0, deal.lost.most * deal.setting.legs.default_discounts.max())
        )

    @cached_property
    def annuity(self) -> Estimates:
        estimates, full = self._combination(0, 1), self.prices.deal.setting.legs.riskless_annuity
        return replace(
            estimates, value=np.clip(full + estimates.value, 0, max(full, 0)) * (self.prices.deal.widths > 0)
        )

    def upfront(self, coupons: Floats) -> Estimates:
        return replace(self._combination(1, -coupons), value=self.protection.value - coupons * self.annuity.value)

    @cached_property
    def par_spreads(self) -> tuple[Estimates, Mask]:
        return par_spreads(self.protection, self.annuity, self.upfront)

    @cached_property
    def lost(self) -> Estimates:
        """The expected fraction of each tranche that is lost, by (tranche, period)."""
        tranches, periods = len(self.prices.deal.widths), len(self.prices.deal.times)
        flat = self.total.estimates(
            lambda stats: self._curves(stats).lost.reshape(len(stats.levels), tranches * periods, -1),
            np.repeat(np.arange(tranches), periods),
        )
        value, std_error, bias = (part.reshape(tranches, periods) for part in (flat.value, flat.std_error, flat.bias))
        return Estimates(np.clip(value, 0, 1), std_error, bias)

    @cached_property
    def gone(self) -> Floats:
        """The expected fraction of each tranche that is lost or retired, by (tranche, period)."""
        gone = sum(self._curves(stats).gone.mean(axis=-1).sum(axis=0) for stats in self.total.parts)
        return np.asarray(np.clip(gone, 0, 1))

    @cached_property
    def pool_loss(self) -> Estimates:
        widest = np.full(len(self.prices.deal.times), self.prices.deal.widths.argmax())
        estimates = self.total.main.estimates(self._curves(self.total.main).loss, widest, 0.0)
        value = np.maximum(estimates.value, 0)
        return Estimates(
            value, estimates.std_error, estimates.bias + self.prices.simulation.miscounted_loss + ROUNDING * value
        )

    def tranche_prices(self, tranches: Sequence[Slice]) -> list[TranchePrice]:
        upfront, (spreads, has_spread) = self.upfront(self.prices.deal.coupons), self.par_spreads
        return [
            TranchePrice(
                attach=tranche.attach,
                detach=tranche.detach,
                coupon_bp=tranche.coupon_bp,
                protection_leg=entry(self.protection, index),
                annuity=entry(self.annuity, index),
                par_spread_bp=entry(spreads, index, 1 / BP) if has_spread[index] else None,
                upfront=entry(upfront, index),
            )
            for index, tranche in enumerate(tranches)
        ]

    def _curves(self, stats: LevelStatistics) -> Curves:
        return self.prices.curves(stats.detail_means)

    def _combination(self, protection: float, annuity: Floats | float) -> Estimates:
        """The errors of protection × the protection leg + annuity × the annuity."""
        legs, tranches = self.prices.deal.setting.legs, np.arange(len(self.prices.deal.widths))

        def means(stats: LevelStatistics) -> Floats:
            forgone = self.prices.forgone(stats)
            return np.asarray(protection * stats.target_means - np.reshape(annuity, (-1, 1)) * forgone)

        return self.total.estimates(means, tranches, protection + np.abs(annuity) * legs.coupons.sum())
