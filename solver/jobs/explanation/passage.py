"""How one pool's market went from the earlier mark to the later, as a chain of shifts."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solver.comparison.defaults import PoolPair
from solver.comparison.pairing import Pairing
from solver.credit.deal import Deal
from solver.credit.market import shifts
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.quotes import CdsQuotes
from solver.credit.market.shifts import Shift, State
from solver.credit.trades import NewDefaults
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.fits import Fit, level_of, with_spreads
from solver.jobs.mark.pools import MarkedPool
from solver.numerics.arrays import Floats
from solver.numerics.roots import rising_root
from solver.schema.model import Model

STEPS = "time", "rates", "defaults", "market", "names"
"""Those that hold the earlier fit."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Passage:
    before: MarkedPool
    after: MarkedPool | None
    """None where the later mark does not have the pool. Then only the days pass."""
    pair: PoolPair
    day: date
    index: "Passage | None"
    """For a bespoke pool, that of the index that it is like."""

    def states(self, deal: Deal, fit: Fit, model: Model, maturity: date) -> list[Deal | None]:
        """After each of STEPS, from the earlier mark's deal on one of its fits."""
        if maturity <= self.day:
            return [None] * len(STEPS)
        time = _shifted(deal, self._time())
        rates = _shifted(time, self._rates())
        defaults = _shifted(rates, self._defaults(), hold_factor=True)
        if self.after is None:
            return [time, rates, defaults, defaults, defaults]
        leader = self.index if self.index and self.index.after else self
        factor, spreads = leader.market_factor(maturity, deal.state.model), [_spreads_of(self.after.market)]
        move = [shifts.market_move(factor, self.before.elasticity)] * (factor != 1)
        # Where the index moved alone, its factor on the names takes the move, and a CDS on a name gains nothing.
        is_index_alone = bool(move) and leader is self and _has_same_names(defaults.state.market, self.after.market)
        market = _shifted(defaults, move + spreads * is_index_alone)
        names = _shifted(market, spreads + self._own_jumps(fit, model, maturity))
        return [time, rates, defaults, market, names]

    def market_factor(self, maturity: date, model: Model) -> float:
        """The one that takes the index at this maturity from where the defaults left it to its later level."""
        assert self.after
        start = State(with_spreads(self.before.market, model), model)
        market = shifts.together(*self._time(), *self._rates(), *self._defaults())(start).market
        later = self.after.market
        if market.data.index and _are_same_quotes(market, later, market.data.index, later.data.index):
            return 1.0
        level, wanted = (level_of(each, maturity, model) for each in (market, later))

        def excess(factor: float) -> float:
            return level_of(shifts.scaled(market, factor), maturity, model) - wanted

        return 1.0 if abs(wanted - level) < _ROUNDING * level else rising_root(excess, 1e-3, 1e3, 1.0, wanted / level)

    @property
    def new_defaults(self) -> NewDefaults:
        return self.pair.new_defaults

    @property
    def is_still(self) -> bool:
        """Whether the pool's day, rates, names and quotes are all as they were."""
        if self.after is None or self.day != self.before.market.day:
            return False
        old, new = ((pool.market.sources.portfolio, pool.rate, pool.quotes) for pool in (self.before, self.after))
        return old == new

    def _time(self) -> list[Shift]:
        """A curve that is written alike has not changed, though its pillars may fall on other days."""
        if self.day == self.before.market.day:
            return []
        is_alike = self.after and self.after.rate == self.before.rate
        return [shifts.passing_to(self.day), *([_curve_of(self.after.market)] if self.after and is_alike else [])]

    def _rates(self) -> list[Shift]:
        return [_curve_of(self.after.market)] if self.after and self.after.rate != self.before.rate else []

    def _defaults(self) -> list[Shift]:
        if self.after is None or not self.pair.has_defaults:
            return []
        gone = np.zeros(len(self.before.market.members), dtype=bool)
        if self.pair.gone.any() and not self.pair.gone.all():
            gone = self.pair.gone
        leaving = shifts.defaulting(gone, self.new_defaults.loss, self.new_defaults.recovery)
        return [leaving] if len(gone) > 1 else [leaving, _size_of(self.after.market)]

    def _own_jumps(self, fit: Fit, model: Model, maturity: date) -> list[Shift]:
        """The jumps of a pool on a lent fit follow its own spreads, and not only its index."""
        assert self.after
        if self.before.is_quoted or (level := self.before.level_of_fit(fit, model, maturity)) is None:
            return []
        at = fit.maturity if fit.maturity and fit.maturity > self.day else maturity
        factor = (level_of(self.after.market, at, model) / level) ** self.before.elasticity
        return [lambda state: State(state.market, shifts.with_intensities(model, factor))]


def _shifted(deal: Deal, steps: list[Shift], hold_factor: bool = False) -> Deal:
    return deal.shifted(shifts.together(*steps), hold_factor=hold_factor) if steps else deal


def _curve_of(later: PoolMarket) -> Shift:
    return lambda state: State(shifts.with_curve(state.market, later.curve), state.model)


def _size_of(later: PoolMarket) -> Shift:
    return lambda state: State(replace(state.market, size=later.size), state.model)


def _spreads_of(later: PoolMarket) -> Shift:
    return lambda state: State(later, state.model)


def _has_same_names(one: PoolMarket, other: PoolMarket) -> bool:
    return one.labels == other.labels and _are_same_quotes(one, other, one.data.names, other.data.names)


def _are_same_quotes(one: PoolMarket, other: PoolMarket, mine: CdsQuotes, theirs: CdsQuotes | None) -> bool:
    """By their dates: a tenor that has rolled is another quote, at whatever spread."""

    def terms(market: PoolMarket, quotes: CdsQuotes) -> Floats:
        years = market.data.contracts.years[quotes.contracts]
        return np.array([years, quotes.spreads, quotes.coupons, quotes.recoveries])

    if theirs is None or len(mine) != len(theirs):
        return False
    return bool(np.allclose(terms(one, mine), terms(other, theirs), rtol=_ROUNDING, atol=0, equal_nan=True))


def passages_of(before: MarkedBook, after: MarkedBook, pairing: Pairing) -> list[Passage]:
    """For each of the earlier mark's pools."""
    later = {pool.name: pool for pool in after.pools}

    def passage(pool: MarkedPool) -> Passage:
        pair, index = pairing.pools[pool.name], passage(pool.index) if pool.like else None
        return Passage(pool, later[pair.after.name] if pair.after else None, pair, after.request.valuation_date, index)

    return [passage(pool) for pool in before.pools]
