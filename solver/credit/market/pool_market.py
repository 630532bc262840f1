"""One pool on one day: its rates, names and index, apart from any trade and any model."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.market_data import MarketData
from solver.credit.market.reading import STANDARD_TENOR, Sources, read_market_data
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Ints
from solver.numerics.caching import cached_property
from solver.schema.requests import Portfolio, PricingRequest, Schedule


@dataclass(frozen=True)
class PoolMarket:
    """Every kind of request resolves into one of these for each pool. `shifts.py` makes others from it."""

    calendar: Schedule
    """The valuation date, the holidays and the kind of legs. Its maturity is not used."""
    sources: Sources
    data: MarketData
    """The quotes, on their own maturities alone."""
    members: Ints
    """Each surviving name's place in the request."""
    size: int | None
    """The number of names in a finite pool."""
    realised_loss: float
    realised_recovery: float

    @classmethod
    def of(cls, portfolio: Portfolio, curve: RateCurve, calendar: Schedule, index_periods: Periods) -> Self:
        """`index_periods` are those of an `index_spread_bp`, which has no maturity of its own."""
        sources = Sources(portfolio)
        data, members = read_market_data(sources, calendar, index_periods, curve), np.arange(len(sources.names))
        seasoning = portfolio.realised_loss, portfolio.realised_recovery
        return cls(calendar, sources, data, members, portfolio.pool_size, *seasoning)

    @classmethod
    def of_request(cls, request: PricingRequest) -> tuple[Self, Periods]:
        """With the periods of its tranches."""
        periods, curve = Periods.of(request.schedule), RateCurve.of(request.rate, request.schedule)
        return cls.of(request.portfolio, curve, request.schedule, periods), periods

    def to(self, periods: Periods) -> MarketData:
        """The quotes as a trade with these periods sees them: each name is matched at the tenor nearest to it."""
        stop_if_abandoned()  # all work on a further maturity or pool starts here
        contracts, moved, maturity = self.data.contracts.including(periods)
        names, index = self.data.names, self.data.index
        return replace(
            self.data,
            contracts=contracts,
            maturity=maturity,
            names=replace(names, contracts=moved[names.contracts]),
            index=index and replace(index, contracts=moved[index.contracts]),
        )

    def periods(self, maturity: date | str, pointer: str = "") -> Periods:
        return Periods.to(maturity, self.calendar, pointer)

    @property
    def day(self) -> date:
        """For market legs only."""
        assert self.calendar.valuation_date is not None
        return self.calendar.valuation_date

    @property
    def curve(self) -> RateCurve:
        return self.data.contracts.curve

    @cached_property
    def cds_periods(self) -> Periods:
        """Those of a name's five-year CDS."""
        return Periods.to(STANDARD_TENOR, self.calendar, "", single_name=True)

    @cached_property
    def labels(self) -> list[str | None]:
        return [self.sources.names[place].name for place in self.members.tolist()]

    @property
    def surviving(self) -> float:
        """The fraction of the original pool that is alive."""
        return 1 - self.realised_loss - self.realised_recovery
