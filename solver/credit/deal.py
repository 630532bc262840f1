"""Tranches on a pool under a model: a request, resolved into the arrays that the numerics see."""

from dataclasses import dataclass, replace

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.loss.pool import Pool
from solver.credit.loss.slices import Slices
from solver.credit.market.market_data import MarketData
from solver.credit.market.reading import STANDARD_TENOR, Sources, read_market_data
from solver.credit.matching.reach import check_index, check_names
from solver.credit.matching.setting import Setting
from solver.credit.matching.solution import Solution
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema import PricingRequest, RequestError
from solver.schema.requests import MAX_DRIFT, Model

_NO_WIDTH = 1e-12


@dataclass(frozen=True)
class Deal:
    setting: Setting
    pool: Pool
    rho: float
    attach: Floats
    detach: Floats
    coupons: Floats
    sources: Sources
    quoted: MarketData
    """The request's quotes."""
    adjusted: MarketData
    """The same after the index's factor and the basis. Bumps move these."""
    solution: Solution | None = None
    """None where every name keeps the x₀ that it was given."""

    @classmethod
    def of(cls, request: PricingRequest) -> "Deal":
        schedule, portfolio, sources = request.schedule, request.portfolio, Sources(request.portfolio)
        periods, curve = Periods.of(schedule), RateCurve.of(request.rate, schedule)
        data = read_market_data(sources, schedule, periods, curve)
        setting = Setting(request.model, curve, periods, Periods.to(STANDARD_TENOR, schedule, "", single_name=True))
        pool = Pool(
            data.given_x0,
            data.matched.spreads,
            data.weights * (1 - portfolio.realised_loss - portfolio.realised_recovery),
            data.matched.recoveries,
            portfolio.pool_size,
            portfolio.realised_loss,
            portfolio.realised_recovery,
        )
        attach, detach, coupons = np.array([(t.attach, t.detach, t.coupon_bp * BP) for t in request.tranches]).T
        return cls(setting, pool, request.model.rho, attach, detach, coupons, sources, data, data).with_model(
            request.model
        )

    def with_model(self, model: Model) -> "Deal":
        """The request's quotes under another model; or RequestError, where it cannot meet them."""
        setting = replace(self.setting, model=model, curve=self.quoted.contracts.curve, clock=None)
        if abs(setting.mu) > MAX_DRIFT:
            cause = f"With this rate it gives the drift μ = {setting.mu:.3g}; the limit is ±{MAX_DRIFT}"
            raise RequestError.at("/model/volatility", cause)
        data, solution = self.quoted.with_implied_spreads(setting.cds), None
        if data.index is not None:
            solution = Solution.of(data, setting, free_factor=True)
            check_index(solution, setting, self.sources)
            data = replace(data, factor=solution.factor)
        if model.basis != 1:
            data = data.scaled(model.basis)
            solution = Solution.of(data, setting, near=solution)
        elif solution is None and np.isnan(data.given_x0).any():
            solution = Solution.of(data, setting)
            solution = solution if data.has_clock else solution.keeping_given_x0()
        if solution is not None:
            check_names(solution, setting, self.sources)
        return replace(self, rho=model.rho)._at(setting, data, solution)

    def widened(self, change: Floats | float) -> "Deal":
        """With this added to the names' spreads at every tenor: one change for all, or one for each name."""
        return self._bumped(self.setting, self.adjusted.widened(change))

    def with_recoveries(self, change: float) -> "Deal":
        """With this added to every recovery, and the spreads held."""
        return self._bumped(self.setting, self.adjusted.with_recoveries(change))

    def with_rates(self, change: float) -> "Deal":
        """With this added to every zero rate, and the spreads held."""
        curve = self.setting.curve.shifted(change)
        data = replace(self.adjusted, contracts=replace(self.adjusted.contracts, curve=curve))
        return self._bumped(replace(self.setting, curve=curve), data)

    def with_intensities(self, factor: float) -> "Deal":
        """With this factor on every jump's intensity, and the spreads held."""
        model = self.setting.model
        jumps = tuple(kind.model_copy(update={"intensity": kind.intensity * factor}) for kind in model.jumps)
        return self._bumped(replace(self.setting, model=model.model_copy(update={"jumps": jumps})), self.adjusted)

    def _bumped(self, setting: Setting, data: MarketData) -> "Deal":
        """The index's factor is held, and a name out of reach stays at the nearest x₀."""
        return self._at(setting, data, Solution.of(data, setting, near=self.solution))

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
    def times(self) -> Floats:
        """The periods' ends in model time."""
        return self.setting.times

    @cached_property
    def whole_curve(self) -> Solution:
        """For a deal on a clock, the solution at every quoted maturity: the tranches may need only the first few."""
        assert self.solution is not None
        return self.solution.extended(self.setting)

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
        return slices if self.setting.retires and slices.most.any() else None

    @cached_property
    def chances(self) -> Floats:
        """Of default, by (period, name)."""
        return self.setting.law(self.pool.x0)

    def expected(self, amounts: Floats) -> Floats:
        """The expected sum, by each period's end, of an amount that each name's default brings."""
        return np.asarray((self.chances * amounts).sum(axis=1))

    @cached_property
    def expected_loss(self) -> Floats:
        return self.expected(self.pool.losses)

    @property
    def _bottom(self) -> Floats:
        return np.maximum(self.attach, self.pool.realised_loss)

    @property
    def _top(self) -> Floats:
        return np.minimum(self.detach, 1 - self.pool.realised_recovery)
