"""Tranches on a pool under a model: a request, resolved into the arrays that the numerics see."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.caching import cached_property
from solver.credit.cds import CdsTable
from solver.credit.curve import Curve
from solver.credit.defaults import DefaultLaw, default_law
from solver.credit.legs import BP, Legs
from solver.credit.periods import Periods
from solver.credit.pool import Pool
from solver.credit.slices import Slices
from solver.schema import PricingRequest, RequestError
from solver.schema.requests import MAX_DRIFT, Jump, Model

_NO_WIDTH = 1e-12


@dataclass(frozen=True)
class Market:
    """What turns spreads into distances to default, and losses into legs."""

    model: Model
    curve: Curve
    periods: Periods
    cds_periods: Periods

    @cached_property
    def mu(self) -> float:
        if self.model.volatility is None:
            assert self.model.mu is not None
            return self.model.mu
        rate = float(self.curve.zero_rate(self.periods.ends)[-1])
        return rate / self.model.volatility - self.model.volatility / 2

    @property
    def jumps(self) -> tuple[Jump, ...]:
        """The kinds of jump that can happen."""
        return tuple(kind for kind in self.model.jumps if kind.intensity > 0)

    @property
    def continuous(self) -> bool:
        return self.model.monitoring == "continuous"

    @property
    def retires(self) -> bool:
        """Whether recoveries retire the top tranche, as they do with market legs."""
        return self.periods.dates is not None

    @cached_property
    def legs(self) -> Legs:
        return Legs.of(self.periods, self.curve)

    @cached_property
    def law(self) -> DefaultLaw:
        return default_law(self.mu, self.periods.ends, self.continuous, self.jumps)

    @cached_property
    def cds(self) -> CdsTable:
        return CdsTable(self.mu, self.cds_periods, self.curve, self.continuous, self.jumps)


@dataclass(frozen=True)
class Deal:
    market: Market
    pool: Pool
    rho: float
    attach: Floats
    detach: Floats
    coupons: Floats

    @classmethod
    def of(cls, request: PricingRequest) -> Self:
        schedule, index_spread_bp = request.schedule, request.portfolio.index_spread_bp
        market = Market(request.model, Curve.of(request.rate), Periods.of(schedule), Periods.of_cds(schedule))
        if abs(market.mu) > MAX_DRIFT:
            cause = f"With this rate it gives the drift μ = {market.mu:.3g}; the limit is ±{MAX_DRIFT}"
            raise RequestError.at("/model/volatility", cause)
        pool = Pool.of(request.portfolio, market.cds)
        if index_spread_bp is not None:
            pool = pool.on_index(index_spread_bp * BP, market.cds, market.law, market.legs, market.retires)
        attach, detach, coupons = np.array([(t.attach, t.detach, t.coupon_bp * BP) for t in request.tranches]).T
        return cls(market, pool, request.model.rho, attach, detach, coupons)

    def widened(self, change: Floats | float) -> "Deal":
        """The deal with this added to the names' spreads."""
        return replace(self, pool=self.pool.requoted(self.pool.spreads + change, self.market.cds))

    @property
    def times(self) -> Floats:
        return self.market.periods.ends

    @cached_property
    def widths(self) -> Floats:
        """What is left of each tranche, once realised losses and recoveries are taken off its two ends."""
        widths = self._top - self._bottom
        return np.where(widths > _NO_WIDTH, widths, 0.0)

    @cached_property
    def lost(self) -> Slices:
        starts = self._bottom - self.pool.realised_loss
        return Slices(starts, self.widths, float(self.pool.losses.sum()), self.pool.size)

    @cached_property
    def retired(self) -> Slices | None:
        """None where no tranche can be retired."""
        starts = 1 - self.pool.realised_recovery - self._top
        slices = Slices(starts, self.widths, float(self.pool.recovered.sum()), self.pool.size)
        return slices if self.market.retires and slices.most.any() else None

    def expected(self, amounts: Floats) -> Floats:
        """The expected sum, by each period's end, of an amount that each name's default brings."""
        return np.asarray((self.market.law(self.pool.x0) * amounts).sum(axis=1))

    @cached_property
    def expected_loss(self) -> Floats:
        return self.expected(self.pool.losses)

    def annuity(self, gone: Floats) -> Floats:
        """By (tranche, sample). A tranche that is wiped out has none."""
        return self.market.legs.annuity(gone) * (self.widths > 0)[:, None]

    def upfront(self, lost: Floats, gone: Floats) -> Floats:
        return self.market.legs.protection(lost) - self.coupons[:, None] * self.annuity(gone)

    @property
    def _bottom(self) -> Floats:
        return np.maximum(self.attach, self.pool.realised_loss)

    @property
    def _top(self) -> Floats:
        return np.minimum(self.detach, 1 - self.pool.realised_recovery)
