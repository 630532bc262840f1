"""The market CS01 at maturities that no position has: those of a hedge, and those of a single name's own quotes."""

from datetime import date
from typing import NamedTuple

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.market.index_curve import index_legs, index_spread
from solver.credit.market.shifts import scaled
from solver.credit.market.single_names import name_legs
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.dealers.curves import market_of
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally
from solver.jobs.pricing.diagnosis import NEAR_DAYS
from solver.numerics.arrays import Floats

_FACTORS = 1.01, 0.99  # on all spreads, for a central difference


class _IndexMove(NamedTuple):
    """The change in an index's spread and legs between the two factors."""

    spread: float
    legs: Floats


def far_names(group: Group) -> dict[int, date]:
    """The single names whose quotes all lie far to one side of the group's maturity, each with its nearest quote's.

    Such a name's curve is flat out to the trade, where the index's may be steep. So 1 bp on the index there would stand
    for many on the name, and its market risk is stated and hedged at the maturity of the quote instead.
    """
    market, found = group.pool.market, {}
    quotes, periods = market.data.names, market.data.contracts.periods
    for at in np.flatnonzero(group.trades.is_name).tolist() if group.is_live else ():
        contracts = quotes.contracts[quotes.owners == market.labels.index(group.trades.names[at])]
        first, last = (dates.maturity for each in contracts[[0, -1]] if (dates := periods[each].dates))
        nearest = min(max(group.maturity, first), last)
        if abs((nearest - group.maturity).days) > NEAR_DAYS:
            found[at] = nearest
    return found


def with_far_names(book: MarkedBook, tally: Tally) -> Tally:
    """The tally with each far name's market CS01 restated, for 1 bp on the index at its nearest quote's maturity."""
    changes = Tally()
    for group in book.live:
        for at, maturity in far_names(group).items():
            market, trades = market_of(group.pool), group.trades
            name, periods = np.array([market.labels.index(trades.names[at])]), market.periods(group.maturity)
            wider, tighter = (name_legs(market.data.scaled(factor), name, periods)[:, 0] for factor in _FACTORS)
            protection, annuity = (wider - tighter) * BP / _index_move(group.pool.index, maturity).spread
            change = np.zeros(len(trades))
            change[at] = trades.amounts[at] * (protection - trades.coupons[at] * annuity)
            change[at] -= tally[*group.key, "market_cs01"].value[at]
            changes.put((*group.key, "market_cs01"), change)
            changes.put((*group.key, "market_cs01", "total"), change[at : at + 1])
    return tally + changes


def index_cs01(book: MarkedBook, tally: Tally, index: MarkedPool, maturity: date, coupon: float) -> float:
    """The market CS01 of a unit of the index's remaining notional. Infinite where it is 0."""
    held = next((each for each in book.live if each.pool.index is index and each.maturity == maturity), None)
    if held:
        protection, annuity = tally[*held.key, "index market_cs01"].value
    else:
        move = _index_move(index, maturity)
        protection, annuity = move.legs * BP / move.spread
    cs01 = float(protection - coupon * annuity)
    return cs01 if abs(cs01) > 1e-15 else np.inf


def _index_move(index: MarkedPool, maturity: date) -> _IndexMove:
    market = market_of(index)
    wider, tighter = (scaled(market, factor).to(market.periods(maturity)) for factor in _FACTORS)
    spread = index_spread(wider) - index_spread(tighter)
    return _IndexMove(spread if spread > 0 else np.inf, index_legs(wider) - index_legs(tighter))
