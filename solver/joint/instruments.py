"""What the weights have to meet: the quoted tranches, and the index along its curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from typing import Self

import numpy as np

from solver.credit.conventions.dates import add_months
from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.market import index_curve
from solver.credit.market.market_data import MarketData
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.quotes import CdsQuotes
from solver.joint.skew import TranchePrices
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.model import LEAST_BASIS, MOST_BASIS, Skew

_INDEX_WIDTH, _LEAST_INDEX_WIDTH = 0.005, 2e-6  # of its protection leg, and of its notional
_NEAR_DAYS = 100  # a yearly pillar this near to a quote would only repeat it
_LIQUID_YEARS = 5


@dataclass(frozen=True)
class Instruments:
    """Arrays with an entry for each. Upfronts and widths are per unit of remaining notional."""

    periods: tuple[Periods, ...]
    terms: Floats
    """By (attachment, detachment or coupon, instrument)."""
    upfronts: Floats
    widths: Floats

    def __len__(self) -> int:
        return len(self.periods)

    def __add__(self, other: Self) -> Self:
        columns = (
            np.hstack([getattr(each, name) for each in (self, other)]) for name in ("terms", "upfronts", "widths")
        )
        return type(self)(self.periods + other.periods, *columns)

    @cached_property
    def years(self) -> Floats:
        return np.array([periods.years for periods in self.periods])


class Targets:
    """A skew on one market, for a model that runs to `horizon`.

    Tranches that span the pool seldom add up to the index. Their ratio to it is that maturity's *basis*. It is 1 at a
    quoted maturity whose tranches do not span the pool, linear between quoted maturities, and flat outside them.
    """

    def __init__(self, market: PoolMarket, skew: Skew, horizon: date) -> None:
        self.market, self._skew, self.horizon, self.quoted = market, skew, horizon, TranchePrices.of(market, skew)
        self._pillars = {day: market.periods(day) for day in self._pillar_dates()}
        self._data = reduce(MarketData.to, self._pillars.values(), market.data)
        self._lost_and_gone = index_curve.lost_and_gone(self._data)
        ratios = [
            1.0 if each.protection is None else each.protection / max(self._own_legs(each.periods)[0], 1e-300)
            for each in self.quoted
        ]
        self._bases = np.clip(ratios or [1.0], LEAST_BASIS, MOST_BASIS)

    def on(self, market: PoolMarket) -> "Targets":
        return Targets(market, self._skew, self.horizon)

    def basis(self, years: float) -> float:
        return float(np.interp(years, [each.periods.years for each in self.quoted] or [0.0], self._bases))

    def index_legs(self, periods: Periods) -> Floats:
        """The protection leg and the annuity of the tranche from 0 to 100%: the index's, on the basis."""
        riskless = np.array([0, Legs.of(periods, self.market.curve).riskless_annuity])
        return np.asarray(riskless + self.basis(periods.years) * (self._own_legs(periods) - riskless))

    def expected_loss(self, periods: Periods) -> Floats:
        """By each period's end, as a fraction of the original pool."""
        lost = np.interp(periods.ends, np.append(0, self._data.contracts.dates), np.append(0, self._lost_and_gone[0]))
        return np.asarray(lost * [self.basis(end) for end in periods.ends] * self.market.surviving)

    @cached_property
    def instruments(self) -> Instruments:
        """The quoted tranches, and then the index at each pillar where they do not span the pool."""
        tranches = [
            Instruments((each.periods,) * len(each.upfronts), each.terms, each.upfronts, each.widths)
            for each in self.quoted
        ]
        spanned = {each.maturity for each in self.quoted if each.protection is not None}
        indices = [
            self.index(each) for day, each in self._pillars.items() if day <= self.horizon and day not in spanned
        ]
        return reduce(Instruments.__add__, [*tranches, *indices])

    def index(self, periods: Periods) -> Instruments:
        """At its fixed coupon, or else at its par spread."""
        protection, annuity = self.index_legs(periods)
        coupons = np.array([np.nan]) if self._data.index is None else self._data.index.coupons
        coupon = next(iter(coupons[~np.isnan(coupons)]), protection / max(annuity, 1e-6))
        upfront, width = protection - coupon * annuity, _INDEX_WIDTH * protection + _LEAST_INDEX_WIDTH
        return Instruments((periods,), np.array([[0.0], [1.0], [coupon]]), np.array([upfront]), np.array([width]))

    @property
    def anchor(self) -> Periods:
        """Where the names are matched: the quoted maturity that is nearest to five years."""
        quoted = [each.periods for each in self.quoted] or [self._pillars[self.horizon]]
        return min(quoted, key=lambda periods: abs(periods.years - _LIQUID_YEARS))

    def prior_market(self) -> PoolMarket:
        """With the index's par spread at every pillar, on the basis. The prior's clock follows that curve."""
        pillars: Sequence[Periods] = list(self._pillars.values())
        protection, annuity = np.array([self.index_legs(periods) for periods in pillars]).T
        ones, contracts = np.ones(len(pillars)), np.searchsorted(self._data.contracts.years, [p.years for p in pillars])
        recoveries = ones * (1 - self._data.amounts[0].sum())
        spreads = protection / np.maximum(annuity, 1e-6)
        index = CdsQuotes(0 * contracts, contracts, spreads, np.nan * ones, recoveries, 0 * contracts - 1)
        return replace(self.market, data=replace(self._data, index=index, matched_years=self.anchor.years))

    def _own_legs(self, periods: Periods) -> Floats:
        contracts = self._data.contracts
        if periods.years not in contracts.years:
            return index_curve.index_legs(self.market.to(periods))
        return np.array(contracts.legs(int(np.searchsorted(contracts.years, periods.years)), *self._lost_and_gone))

    def _pillar_dates(self) -> list[date]:
        """The quoted maturities of the tranches and of the index, the horizon, and a date for each year between."""
        data, tranches = self.market.data, [each.maturity for each in self.quoted]
        of_index = (data.contracts.periods[at].dates for at in (data.index.contracts if data.index else ()))
        quoted = {*tranches, *(dates.maturity for dates in of_index if dates), self.horizon}
        last = max(tranches, default=self.horizon)
        yearly = (add_months(last, 12 * (year - last.year)) for year in range(self.market.day.year, self.horizon.year))
        apart = (
            day for day in yearly if min(abs((day - each).days) for each in (*quoted, self.market.day)) > _NEAR_DAYS
        )
        return sorted(day for day in {*quoted, *apart} if day > self.market.day)
