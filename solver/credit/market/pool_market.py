"""One pool on one day: its rates, names and index, apart from any trade and any model."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.market_data import MarketData
from solver.credit.market.reading import STANDARD_TENOR, Sources, read_market_data
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property
from solver.schema.requests import Portfolio, PricingRequest, Schedule


@dataclass(frozen=True)
class PoolMarket:
    """Every kind of request resolves into one of these for each pool. `shifts.py` makes others from it."""

    calendar: Schedule
    """The valuation date, the holidays and the kind of legs. Its maturity is not used."""
    sources: Sources
    data: MarketData
    """The quotes. Their contracts do not include any trade's maturity yet: see `to`."""
    members: Ints
    """Each surviving name's place in the request."""
    size: int | None
    """The number of names in a finite pool."""
    realised_loss: float
    realised_recovery: float
    like: "PoolMarket | None" = None
    """For a bespoke pool under the joint model: the index whose base correlations it takes. Shifts move both."""

    @classmethod
    def of(cls, portfolio: Portfolio, curve: RateCurve, calendar: Schedule, index_periods: Periods) -> Self:
        """`index_periods` gives the maturity of the portfolio's `index_spread_bp`, which has none of its own."""
        sources = Sources(portfolio)
        data, members = read_market_data(sources, calendar, index_periods, curve), np.arange(len(sources.names))
        seasoning = portfolio.realised_loss, portfolio.realised_recovery
        return cls(calendar, sources, data, members, portfolio.pool_size, *seasoning)

    @classmethod
    def of_request(cls, request: PricingRequest) -> tuple[Self, Periods]:
        """The request's market, and the periods of its tranches."""
        periods, curve = Periods.of(request.schedule), RateCurve.of(request.rate, request.schedule)
        return cls.of(request.portfolio, curve, request.schedule, periods), periods

    def to(self, periods: Periods) -> MarketData:
        """The quotes as a trade with these periods sees them: each name is matched at the tenor nearest to it."""
        stop_if_abandoned()  # all work on a further maturity or pool starts here
        return self.data.to(periods)

    def widened(self, change: Floats | float) -> Self:
        """A copy with wider spreads, as in `MarketData.widened`. Every name must have a spread, and not only an x₀."""
        return replace(self, data=self.data.widened(change))

    def periods(self, maturity: date | str, pointer: str = "") -> Periods:
        return Periods.to(maturity, self.calendar, pointer)

    @property
    def day(self) -> date:
        """The valuation date, which only market legs have."""
        assert self.calendar.valuation_date is not None
        return self.calendar.valuation_date

    @property
    def curve(self) -> RateCurve:
        return self.data.contracts.curve

    @cached_property
    def cds_periods(self) -> Periods:
        """The periods of a name's five-year CDS."""
        return Periods.to(STANDARD_TENOR, self.calendar, "", single_name=True)

    @cached_property
    def labels(self) -> list[str | None]:
        return [self.sources.names[place].name for place in self.members.tolist()]

    @cached_property
    def fingerprint(self) -> Hashable:
        """Markets with equal fingerprints give equal prices."""
        data, quotes = self.data, [each for each in (self.data.names, self.data.index) if each]
        arrays = [self.curve.times, self.curve.zero_rates, data.contracts.years, data.weights, self.members]
        arrays += [
            column for each in quotes for column in (each.contracts, each.spreads, each.coupons, each.recoveries)
        ]
        numbers = self.size, self.realised_loss, self.realised_recovery
        return self.calendar, numbers, tuple(each.tobytes() for each in arrays), self.like and self.like.fingerprint

    @property
    def surviving(self) -> float:
        """The fraction of the original pool that is alive."""
        return 1 - self.realised_loss - self.realised_recovery
