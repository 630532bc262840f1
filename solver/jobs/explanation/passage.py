"""How one pool's market went from the earlier mark to the later, as a chain of states."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solver.comparison.defaults import defaults_of
from solver.credit.deal import Deal
from solver.credit.market import shifts
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import State
from solver.credit.trades import NO_DEFAULTS, NewDefaults
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.fits import Fit, level_of, with_spreads
from solver.jobs.mark.pools import MarkedPool
from solver.numerics.arrays import Mask
from solver.numerics.caching import cached_property
from solver.numerics.roots import rising_root
from solver.schema.model import Model
from solver.schema.portfolio import Portfolio

STEPS = "time", "rates", "defaults", "market", "names"
"""Those that hold the earlier fit."""


@dataclass(frozen=True)
class Passage:
    """An input that is written alike in both marks has not changed, even where it resolves otherwise on the later day.

    So a tenor that rolls, or a price that stands for another spread, goes to the step that caused it.
    """

    before: MarkedPool
    after: MarkedPool | None
    """None where the later mark does not have the pool. Then only the days pass."""
    day: date
    index: "Passage | None"
    """For a bespoke pool, that of the index that it is like."""

    def states(self, deal: Deal, fit: Fit, model: Model, maturity: date) -> list[Deal | None]:
        """After each of STEPS, from the earlier mark's deal on one of its fits."""
        if maturity <= self.day:
            return [None] * len(STEPS)
        time = self._moved(deal, self._after_time(deal.state.market))
        rates = self._moved(time, self._after_rates(time.market))
        defaults = rates
        if self.new_defaults.loss + self.new_defaults.recovery:
            defaults = rates.at(State(self._after_defaults(rates.state.market), rates.state.model), hold_factor=True)
        factor = (self.index or self).market_factor(maturity, deal.state.model)
        market = defaults if factor == 1 else defaults.shifted(shifts.market_move(factor, self.before.elasticity))
        if self.after is None:
            return [time, rates, defaults, market, market]
        carried = market.state.model
        if not self.before.is_quoted and (level := self.before.level_of_fit(fit, model, maturity)) is not None:
            # Such a pool's jumps follow its own spreads, and not only its index.
            at = fit.maturity if fit.maturity and fit.maturity > self.day else maturity
            carried = shifts.with_intensities(
                model, (level_of(self.after.market, at, model) / level) ** self.before.elasticity
            )
        names = market.at(State(self.after.market, carried))
        is_all_market = self._has_the_same_names and factor != 1 and self.index is None
        return [time, rates, defaults, names if is_all_market else market, names]

    def market_factor(self, maturity: date, model: Model) -> float:
        """The one that takes the index at this maturity from where the defaults left it to its later level."""
        if self.after is None or (self._has_the_same_index and self.new_defaults is NO_DEFAULTS):
            return 1.0
        market = with_spreads(self.before.market, model)
        market = self._after_defaults(self._after_rates(self._after_time(market)))
        level, wanted = (level_of(each, maturity, model) for each in (market, self.after.market))

        def excess(factor: float) -> float:
            return level_of(shifts.scaled(market, factor), maturity, model) - wanted

        return 1.0 if abs(wanted - level) < 1e-12 * level else rising_root(excess, 1e-3, 1e3, 1.0, wanted / level)

    @cached_property
    def new_defaults(self) -> NewDefaults:
        """Where several names default, each has its own recovery, moved by what their total lacks."""
        if self.after is None or (found := defaults_of(None, *self._portfolios)) is None:
            return NO_DEFAULTS
        market, later, gone = self.before.market, self.after.market, self._gone
        recoveries = market.data.matched.recoveries[gone]
        if gone.any():
            recoveries = recoveries + (found.recovery or 0) - np.average(recoveries, weights=market.data.weights[gone])
        labels = (str(market.labels[at]) for at in np.flatnonzero(gone))
        return NewDefaults(
            later.realised_loss - market.realised_loss,
            later.realised_recovery - market.realised_recovery,
            dict(zip(labels, np.clip(recoveries, 0, 1).tolist(), strict=True)),
        )

    @property
    def is_still(self) -> bool:
        """Whether the pool's day, rates, names and quotes are all as they were."""
        if self.after is None or self.day != self.before.market.day:
            return False
        return self._has_the_same_portfolio and self._has_the_same_rates and self.before.quotes == self.after.quotes

    @property
    def unbooked(self) -> list[str]:
        """The labels of names that left the pool, where its realised loss and recovery do not account for them."""
        market, new = self.before.market, self.new_defaults
        weight = float(market.data.weights[self._gone].sum()) * market.surviving
        is_booked = abs(new.loss + new.recovery - weight) <= 0.1 * weight
        return [] if is_booked else [str(market.labels[at]) for at in np.flatnonzero(self._gone)]

    def _moved(self, deal: Deal, market: PoolMarket) -> Deal:
        return deal if market is deal.market else deal.at(State(market, deal.state.model))

    def _after_time(self, market: PoolMarket) -> PoolMarket:
        if self.day == market.day:
            return market
        later = self.after.market if self.after and self._has_the_same_portfolio else shifts.on_day(market, self.day)
        curve = self.after.market.curve if self.after and self._has_the_same_rates else market.curve
        return later if later.curve is curve else shifts.with_curve(later, curve)

    def _after_rates(self, market: PoolMarket) -> PoolMarket:
        if self.after is None or self._has_the_same_rates:
            return market
        return self.after.market if self._has_the_same_portfolio else shifts.with_curve(market, self.after.market.curve)

    def _after_defaults(self, market: PoolMarket) -> PoolMarket:
        if self.after is None or self.new_defaults is NO_DEFAULTS:
            return market
        gone = self._gone & ~self._gone.all()
        after = shifts.after_defaults(market, gone, *self.new_defaults[:2])
        return after if gone.any() or len(gone) > 1 else replace(after, size=self.after.market.size)

    @cached_property
    def _gone(self) -> Mask:
        left = set((self.after or self.before).market.labels)
        return np.array([label is not None and label not in left for label in self.before.market.labels])

    @property
    def _portfolios(self) -> tuple[Portfolio, Portfolio]:
        return self.before.market.sources.portfolio, (self.after or self.before).market.sources.portfolio

    @cached_property
    def _has_the_same_portfolio(self) -> bool:
        return self._portfolios[0] == self._portfolios[1]

    @property
    def _has_the_same_names(self) -> bool:
        """Of those that survive."""
        old, new = self._portfolios
        left = old.names and tuple(name for name, is_gone in zip(old.names, self._gone, strict=True) if not is_gone)
        others = "x0", "spread_bp", "spreads_bp", "recovery", "coupon_bp"
        return left == new.names and all(getattr(old, field) == getattr(new, field) for field in others)

    @property
    def _has_the_same_index(self) -> bool:
        old, new = ((each.index, each.index_spread_bp) for each in self._portfolios)
        return old == new if any(old) else self._has_the_same_portfolio

    @property
    def _has_the_same_rates(self) -> bool:
        return self.after is None or self.before.rate == self.after.rate


def passages_of(before: MarkedBook, after: MarkedBook) -> list[Passage]:
    """For each of the earlier mark's pools. The one pool of a mark without `pools` may have been given a name."""
    later = {pool.name: pool for pool in after.pools}
    if len(before.pools) == len(after.pools) == 1 and None in (before.pools[0].name, *later):
        later = {before.pools[0].name: after.pools[0]}

    def passage(pool: MarkedPool) -> Passage:
        index = passage(pool.index) if pool.like else None
        return Passage(pool, later.get(pool.name), after.request.valuation_date, index)

    return [passage(pool) for pool in before.pools]
