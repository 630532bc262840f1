"""Tranches on a pool's market under a model, resolved into the arrays that the numerics see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import Periods
from solver.credit.loss.pool import Pool, tranche_widths
from solver.credit.loss.slices import Knee, Slices
from solver.credit.market import index_curve
from solver.credit.market.market_data import MarketData
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import Shift, State
from solver.credit.matching.cds_values import CdsValues, default_worths
from solver.credit.matching.reach import check_drift, check_index, check_names
from solver.credit.matching.setting import Setting
from solver.credit.matching.solution import Solution
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property
from solver.schema import PricingRequest
from solver.schema.model import SkewQuote
from solver.schema.requests import Model, Slice

THE_INDEX = np.array([[0.0], [1.0], [0.0]])
"""The 0-100% tranche with no coupon. Like all tranches, it is by (attachment, detachment or coupon, tranche)."""
_ROOM_TO_TIGHTEN = 6.0  # in distance to default: without jumps, a tight spread falls thousands of times over it


def terms_of(tranches: Sequence[Slice | SkewQuote]) -> Floats:
    return np.array([(each.attach, each.detach, each.coupon_bp * BP) for each in tranches]).T


@dataclass(frozen=True)
class Deal:
    market: PoolMarket
    setting: Setting
    pool: Pool
    rho: float
    attach: Floats
    detach: Floats
    coupons: Floats
    quoted: MarketData
    """The market's quotes, with this deal's maturity among the contracts."""
    adjusted: MarketData
    """Those quotes after the index factor and the basis."""
    solution: Solution | None = None
    """The names' distances to default and the clock; None where every name was given its x₀."""
    besides: tuple[tuple[float, "Deal"], ...] = ()
    """Other deals whose values, each times a factor, are added to this one's in a revaluation."""
    followed_index_legs: Floats | None = None
    """After a move of some names: the quoted index's legs, plus what those names' CDS have gained."""

    @classmethod
    def of(cls, request: PricingRequest) -> "Deal":
        return cls.on(*PoolMarket.of_request(request), request.model, terms_of(request.tranches))

    @classmethod
    def on(
        cls, market: PoolMarket, periods: Periods, model: Model, tranches: Floats = THE_INDEX, strict: bool = True
    ) -> "Deal":
        """Matches the model to the market's names and index.

        A quote that the model cannot reach raises RequestError. If not `strict`, the nearest match is taken instead.
        """
        return cls._unmatched(market, periods, model, tranches).with_model(model, strict)

    @classmethod
    def _unmatched(cls, market: PoolMarket, periods: Periods, model: Model, tranches: Floats) -> "Deal":
        data, setting = market.to(periods), Setting(model, market.curve, periods, market.cds_periods)
        pool = Pool(
            data.given_x0,
            data.matched.spreads,
            data.weights * market.surviving,
            data.matched.recoveries,
            market.size,
            market.realised_loss,
            market.realised_recovery,
        )
        attach, detach, coupons = tranches
        return cls(market, setting, pool, model.rho, attach, detach, coupons, data, data)

    def with_model(self, model: Model, strict: bool = True, factor: float | None = None) -> "Deal":
        """Matches the same quotes under another model. A given `factor` is held in place of the index factor."""
        setting = replace(self.setting, model=model, clock=None)
        check_drift(setting)
        data, solution = self.quoted.with_implied_spreads(setting.cds), None
        if data.index is not None and factor is None:
            solution = Solution.of(data, setting, free_factor=True)
            if strict:
                check_index(solution, setting, self.market.sources)
            factor = solution.factor
        if data.index is not None and factor is not None:
            data = replace(data, factor=factor)
        if model.basis != 1:
            data = data.scaled(model.basis)
            solution = Solution.of(data, setting, near=solution)
        elif solution is None and not (by_x0 := np.isnan(self.quoted.matched.spreads)).all():
            solution = Solution.of(data, setting)
            solution = solution if data.has_clock or not by_x0.any() else solution.keeping_given_x0()
        if solution is not None and strict:
            check_names(solution, setting, self.market.sources)
        return replace(self, rho=model.rho)._at(setting, data, solution)

    def roughly_with(self, model: Model, data: MarketData) -> "Deal":
        """A quick approximation to `with_model` for a search, which is good while the model is near this deal's.

        `data` is `quoted` scaled by the model's basis. A search reuses it for many models.
        """
        setting = replace(self.setting, model=model, clock=None)
        check_drift(setting)
        if self.solution is not None and np.isfinite(data.matched.spreads).all():
            solution = self.solution.roughly(data, setting)
            if not solution.match.faults.any():
                return replace(self, rho=model.rho)._at(setting, data, solution)
        return self.with_model(model)

    def with_tranches(self, tranches: Floats) -> Self:
        attach, detach, coupons = tranches
        return replace(self, attach=attach, detach=detach, coupons=coupons)

    def shifted(self, shift: Shift, strict: bool = False) -> "Deal":
        """The deal after a shift of the whole market or of the model."""
        before = self.state
        return self.at(shift(before), strict, before)

    def at(self, state: State, strict: bool = False, own: State | None = None) -> "Deal":
        """The same tranches on another market and model. `own` is this deal's state, if the caller has it."""
        market, model = state
        if own and market is own.market and own.model.model_copy(update={"rho": model.rho}) == model:
            return replace(self, rho=model.rho)  # no name's own law depends on ρ
        periods = self.setting.periods
        if periods.dates and market.calendar is not self.market.calendar:
            periods = market.periods(periods.dates.maturity)
        return self._unmatched(market, periods, model, self.tranches).with_model(model, strict)

    def with_names_of(self, market: PoolMarket, strict: bool = False) -> "Deal":
        """On a market where only some names have moved or defaulted. The index factor is held."""
        model = self.state.model
        moved = self._unmatched(market, self.setting.periods, model, self.tranches)
        return moved.with_model(model, strict, self.adjusted.factor)

    def widened(self, change: Floats | float, strict: bool = False) -> "Deal":
        """The deal with `change` added to the names' spreads at every tenor, after the index factor and the basis.

        `change` is one number, or one for each name. Unless `strict`, a name out of reach stays at the nearest x₀.
        """
        data, market = self.adjusted.widened(change), self.state.market.widened(change)
        solution = Solution.of(data, self.setting, near=self.solution)
        if strict:
            check_names(solution, self.setting, market.sources)
        return replace(self, market=market, quoted=market.to(self.setting.periods))._at(self.setting, data, solution)

    def _at(self, setting: Setting, data: MarketData, solution: Solution | None) -> "Deal":
        x0, setting = (solution.match.x0, solution.on_clock(setting)) if solution else (data.given_x0, setting)
        pool = replace(
            self.pool,
            x0=x0,
            spreads=data.matched.spreads * data.factor,
            recoveries=data.matched.recoveries,
            basis_factor=None if data.index is None else data.factor,
        )
        return replace(self, setting=setting, pool=pool, adjusted=data, solution=solution)

    @property
    def state(self) -> State:
        """The market and the model, for a shift to move. A name that is given by x₀ gets the spread that x₀ implies."""
        data = self.market.data.with_implied_spreads(self.setting.cds)
        market = self.market if data is self.market.data else replace(self.market, data=data)
        return State(market, self.setting.model.model_copy(update={"rho": self.rho}))

    def follows_cds(self, own_quotes: bool) -> bool:
        """Whether names move by the value of their CDS: the index is valued on its quotes, and the model meets them."""
        data = self.quoted
        return own_quotes and data.index is not None and (data.has_clock or data.maturity in data.index.contracts)

    @cached_property
    def cds_values(self) -> CdsValues:
        """What a name's CDS to the deal's maturity is worth to the index, by distance to default."""
        legs = self.setting.legs
        worths = default_worths(legs.protection_weights, legs.annuity_weights, self.quoted)
        return CdsValues.of(self.setting.law, worths, self.pool.x0.max() + _ROOM_TO_TIGHTEN)

    def index_upfront(self, coupon: float) -> float:
        """What the model gives the 0-100% tranche, with the names at their present distances."""
        return float(self.index_legs[0] - coupon * self.index_legs[1])

    @property
    def basis(self) -> float:
        return self.setting.model.basis

    @property
    def out_of_reach(self) -> int:
        """The number of names whose quoted spread the model cannot reach."""
        return int(np.count_nonzero(self.solution.match.faults[np.isnan(self.quoted.given_x0)])) if self.solution else 0

    @property
    def tranches(self) -> Floats:
        return np.array([self.attach, self.detach, self.coupons])

    @property
    def times(self) -> Floats:
        """The periods' ends in model time."""
        return self.setting.times

    @cached_property
    def whole_curve(self) -> Solution:
        """The solution extended to every quoted maturity. The tranches themselves may need only the first few."""
        assert self.solution is not None
        return self.solution.extended(self.setting)

    @cached_property
    def widths(self) -> Floats:
        """Each tranche's remaining notional, as a fraction of the original pool."""
        return tranche_widths(self.attach, self.detach, self.pool.realised_loss, self.pool.realised_recovery)

    @property
    def remaining(self) -> Floats:
        """The fraction of each tranche's original notional that past defaults have left."""
        return self.widths / (self.detach - self.attach)

    @cached_property
    def lost(self) -> Slices:
        """The tranches as slices of the pool's future loss."""
        pool, ceiling = self.pool, float(self.pool.losses.sum())
        starts = np.maximum(self.attach, pool.realised_loss) - pool.realised_loss
        knee = Knee(pool.recovering * ceiling, float(pool.weights.sum()) / ceiling) if pool.recovering < 1 else None
        return Slices(starts, self.widths, ceiling, pool.size, knee)

    @cached_property
    def retired(self) -> Slices | None:
        """The tranches as slices of the future recoveries, which retire the top. None if no tranche can be retired."""
        top = 1 - self.pool.realised_recovery
        slices = Slices(
            top - np.minimum(self.detach, top), self.widths, float(self.pool.recovered.sum()), self.pool.size
        )
        return slices if self.setting.retires and slices.most.any() else None

    @cached_property
    def retirable(self) -> Ints:
        """The few tranches that recoveries can reach."""
        return np.flatnonzero(self.retired.most if self.retired else [])

    @cached_property
    def chances(self) -> Floats:
        """Each name's chance of default by each period's end, by (period, name)."""
        return self.setting.law(self.pool.x0)

    def expected(self, amounts: Floats) -> Floats:
        """The expected sum of `amounts` over the names that have defaulted, at each period's end."""
        return np.asarray((self.chances * amounts).sum(axis=1))

    @cached_property
    def expected_loss(self) -> Floats:
        return self.expected(self.pool.losses)

    @cached_property
    def quoted_index_legs(self) -> Floats:
        """The index's protection leg and annuity on its own quotes, with no model."""
        return index_curve.index_legs(self.quoted) if self.followed_index_legs is None else self.followed_index_legs

    @cached_property
    def index_legs(self) -> Floats:
        """The 0-100% tranche's protection leg and annuity, which are linear in the names and so need no paths."""
        legs, weights = self.setting.legs, self.pool.weights
        gone = self.expected(weights) if self.setting.retires else self.expected_loss
        per_unit = np.array([self.expected_loss, gone])[:, :, None] / weights.sum()
        return np.concatenate([legs.protection(per_unit[0]), legs.annuity(per_unit[1])])
