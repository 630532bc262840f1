"""How one pool's market went from the earlier mark to the later, as a chain of shifts."""

from collections.abc import Iterator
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
from solver.credit.name_moves import NameMoves
from solver.credit.trades import NewDefaults
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.fits import PoolFit, level_of, with_spreads
from solver.jobs.mark.pools import MarkedPool
from solver.joint.prior import prior_at
from solver.numerics.arrays import Floats
from solver.numerics.roots import rising_root
from solver.schema.model import Model, Skew

STEPS = "time", "rates", "defaults", "market", "names", "tranches"
_ROUNDING = 1e-12
_SAME_CORRELATION, _SAME_RESIDUAL_BP = 1e-7, 1e-4  # what solving for a base correlation leaves


@dataclass(frozen=True)
class Passage:
    before: MarkedPool
    after: MarkedPool | None
    """None where the later mark does not have the pool. Then only the days pass."""
    pair: PoolPair
    day: date
    index: "Passage | None"
    """For a bespoke pool, that of the index that it is like."""

    def states(self, deal: Deal, fit: PoolFit, model: Model, maturity: date) -> Iterator[tuple[str, Deal | None]]:
        """From the earlier mark's deal on one of its fits: each state, with the step that leads to it."""
        if maturity <= self.day:
            yield "time", None
            return
        yield "time", (deal := _shifted(deal, self._time()))
        if self.after is None:
            return
        yield "rates", (deal := _shifted(deal, self._rates()))
        if defaults := self._defaults():
            yield "defaults", (defaulted := NameMoves(deal, self.before.ties).shifted(shifts.together(*defaults)))
            # A default holds the other names and any weights, and later steps match afresh. That is no market move.
            yield "names", (deal := deal.at(defaulted.state))
        leader = self.index if self.index and self.index.after else self
        factor = leader.market_factor(maturity, deal.state.model)
        move = [shifts.market_move(factor, self.before.elasticity)] * (factor != 1)
        # Where the index moved alone, its factor on the names takes the move, and a CDS on a name gains nothing.
        is_index_alone = bool(move) and leader is self and _has_same_names(deal.state.market, self.after.market)
        yield "market", (deal := _shifted(deal, move + [self._to_later_spreads] * is_index_alone))
        yield "names", (deal := _shifted(deal, [self._to_later_spreads, *self._own_jumps(fit, model, maturity)]))
        if self.is_joint:
            yield "tranches", _shifted(deal, [self._to_later_skew])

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
    def is_joint(self) -> bool:
        """Whether the joint model values it in both marks."""
        return bool(self.after and self.before.is_joint and self.after.is_joint)

    @property
    def changes_method(self) -> bool:
        return bool(self.after and self.before.is_joint != self.after.is_joint)

    @property
    def is_still(self) -> bool:
        """Whether the pool's day, rates, names and quotes are all as they were."""
        if self.after is None or self.day != self.before.market.day:
            return False
        old, new = (
            (pool.market.sources.portfolio, pool.market.calendar, pool.rate, pool.quotes, pool.elasticity)
            for pool in (self.before, self.after)
        )
        return old == new and (self.index is None or self.index.is_still)

    def _time(self) -> list[Shift]:
        """A curve that is written alike has not changed, though its pillars may fall on other days."""
        if self.day == self.before.market.day:
            return []
        is_alike = bool(self.after and self.after.rate == self.before.rate)
        return [shifts.passing_to(self.day), *[self._to_later_curve] * is_alike]

    def _rates(self) -> list[Shift]:
        return [self._to_later_curve] if self.after and self.after.rate != self.before.rate else []

    def _defaults(self) -> list[Shift]:
        if self.after is None or not self.pair.has_defaults:
            return []
        gone = np.zeros(len(self.before.market.members), dtype=bool)
        if self.pair.gone.any() and not self.pair.gone.all():
            gone = self.pair.gone
        leaving = shifts.defaulting(gone, self.new_defaults.loss, self.new_defaults.recovery)
        return [leaving] if len(gone) > 1 else [leaving, _size_of(self.after.market)]

    def _own_jumps(self, fit: PoolFit, model: Model, maturity: date) -> list[Shift]:
        """The jumps of a pool on a lent fit follow its own spreads, and not only its index."""
        assert self.after
        if self.before.is_quoted or self.before.is_joint:
            return []
        if (level := self.before.level_of_fit(fit, model, maturity)) is None:
            return []
        at = fit.maturity if fit.maturity and fit.maturity > self.day else maturity
        factor = (level_of(self.after.market, at, model) / level) ** self.before.elasticity
        return [lambda state: State(state.market, shifts.with_intensities(model, factor))]

    def _to_later_curve(self, state: State) -> State:
        assert self.after
        market = shifts.with_curve(state.market, self.after.market.curve)
        if market.like and self.index and self.index.after:
            market = replace(market, like=shifts.with_curve(market.like, self.index.after.market.curve))
        return State(market, state.model)

    def _to_later_spreads(self, state: State) -> State:
        """A bespoke pool stays like the same index, whatever the later mark says."""
        assert self.after
        like = self.index.after.market if state.market.like and self.index and self.index.after else state.market.like
        market = self.after.market
        market = market if market.like is like else replace(market, like=like)
        return state if state.model.skew and _is_same_market(state.market, market) else State(market, state.model)

    def _to_later_skew(self, state: State) -> State:
        """The prior stays, unless the later mark has another: so only the quotes' own change counts."""
        assert self.after
        (market, own), later = state, self.after.model(0)
        assert own.skew
        assert later.skew
        if not _is_same_prior(*(prior_at(market, each, 1.0) for each in (own, later))):
            return State(market, later)
        skew = later.skew.model_copy(update={"index_spread_bp": own.skew.index_spread_bp})
        return State(market, own if _is_same_skew(own.skew, skew, self.day) else own.model_copy(update={"skew": skew}))


def _shifted(deal: Deal, steps: list[Shift]) -> Deal:
    return deal.shifted(shifts.together(*steps)) if steps else deal


def _size_of(later: PoolMarket) -> Shift:
    return lambda state: State(replace(state.market, size=later.size), state.model)


def _is_same_prior(one: Model, other: Model) -> bool:
    mine, theirs = (
        [each.rho, each.mu or 0, *(number for jump in each.jumps for number in dict(jump).values())]
        for each in (one, other)
    )
    return len(mine) == len(theirs) and bool(np.allclose(mine, theirs, rtol=1e-9, atol=0))


def _is_same_skew(one: Skew, other: Skew, day: date) -> bool:
    """Whether they give the same prices. A quote's coupon and width do not count."""
    mine, theirs = ([quote for quote in each.quotes if quote.maturity > day] for each in (one, other))
    return (one.recovery, len(mine)) == (other.recovery, len(theirs)) and all(
        (old.maturity, old.attach, old.detach) == (new.maturity, new.attach, new.detach)
        and abs((old.base_correlation or 0) - (new.base_correlation or 0)) < _SAME_CORRELATION
        and abs(old.residual_bp - new.residual_bp) < _SAME_RESIDUAL_BP
        for old, new in zip(mine, theirs, strict=True)
    )


def _is_same_market(one: PoolMarket | None, other: PoolMarket | None) -> bool:
    """On one day and curve, but for rounding: that is no reason to fit a joint model's weights again."""
    if one is None or other is None:
        return one is other
    mine, theirs = (
        [each.size or 0, each.realised_loss, each.realised_recovery, *each.data.weights] for each in (one, other)
    )
    index = one.data.index
    return (
        _has_same_names(one, other)
        and bool(np.allclose(mine, theirs, rtol=_ROUNDING, atol=0))
        and (_are_same_quotes(one, other, index, other.data.index) if index else other.data.index is None)
        and _is_same_market(one.like, other.like)
    )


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
