"""Market data under a model: the clock, the index's factor and the names' distances to default."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.market.market_data import MarketData
from solver.credit.matching.clock import Clock
from solver.credit.matching.matcher import Distances, Matcher
from solver.credit.matching.setting import Setting
from solver.numerics.arrays import Floats


@dataclass(frozen=True)
class Solution:
    data: MarketData
    """The quotes that were to be met."""
    factor: float
    """The factor on the names' spreads among them."""
    matcher: Matcher
    match: Distances

    @classmethod
    def of(cls, data: MarketData, setting: Setting, free_factor: bool = False, near: "Solution | None" = None) -> Self:
        """The nearest to the quotes that there is, over the dates that the tranches depend on.

        With `free_factor`, the names' spreads are scaled to meet the index. `near` is a solution to start from.
        """
        count = _dates_needed(data, free_factor)
        times, factor = data.contracts.dates[:count], data.factor
        if data.has_clock:
            clock = Clock(data, setting.process, setting.continuous, count, free_factor)
            times, factor = clock.solve(near.matcher.times if near else None)
        matcher = Matcher(data, setting.process, setting.continuous, times)
        if free_factor and not data.has_clock:
            factor = matcher.index_factor(data)
        return cls(data, factor, matcher, matcher.match(data, factor))

    def roughly(self, data: MarketData, setting: Setting) -> Self:
        """For a model and quotes near its own: the clock and the factor take one step from here, on rough tables."""
        process, times, factor = replace(setting.process, is_rough=True), self.matcher.times, self.factor
        if data.has_clock:
            clock = Clock(data, process, setting.continuous, len(times), free_factor=data.index is not None)
            times, factor = clock.nearer(times, factor)
        matcher = Matcher(data, process, setting.continuous, times)
        return type(self)(data, factor, matcher, matcher.match(data, factor))

    def extended(self, setting: Setting) -> Self:
        """With the clock carried on to the last quoted maturity."""
        data, count = self.data, len(self.data.contracts.dates)
        if len(self.matcher.times) == count:
            return self
        clock = Clock(data, setting.process, setting.continuous, count, free_factor=False)
        times, _ = clock.solve(self.matcher.times, self.match.x0)
        return replace(self, matcher=Matcher(data, setting.process, setting.continuous, times))

    def keeping_given_x0(self) -> Self:
        quoted = np.isnan(self.data.given_x0)
        return replace(
            self, match=Distances(np.where(quoted, self.match.x0, self.data.given_x0), self.match.faults * quoted)
        )

    def on_clock(self, setting: Setting) -> Setting:
        if not self.data.has_clock:
            return setting
        return replace(
            setting, clock=self.matcher.times[np.searchsorted(self.data.contracts.dates, setting.periods.ends)]
        )

    def pool_spreads(self) -> tuple[Floats, Floats]:
        """The quoted and the model's spreads of the pool's curve, as far as the solution goes."""
        quotes, contracts = self.data.pool_curve[0], self.data.contracts
        quotes = quotes[np.array(contracts.ends)[quotes.contracts] <= len(self.matcher.times)]
        protection, annuity = self.matcher.pool_legs(self.matcher.pool(self.data, self.match.x0), quotes)
        return quotes.spreads, quotes.spreads_for_legs(protection, annuity, contracts)


def _dates_needed(data: MarketData, free_factor: bool) -> int:
    """Up to the first quote of the pool's curve that covers the names and the tranches: no later one affects them."""
    last = int(data.matched.contracts.max())
    if data.has_clock:
        last = max(last, data.maturity)
    if data.has_clock or free_factor:
        last = min((int(contract) for contract in data.pool_curve[0].contracts if contract >= last), default=last)
    return data.contracts.ends[last]
