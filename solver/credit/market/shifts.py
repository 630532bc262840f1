"""Shifts: functions from one market and model to another. Risk bumps, scenarios and explanations are made of them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.contracts import Contracts
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.quotes import CdsQuotes
from solver.numerics.arrays import Floats, Mask
from solver.schema import RequestError
from solver.schema.model import MOST_CORRELATION, Model, SkewQuote


class State(NamedTuple):
    market: PoolMarket
    model: Model


Shift = Callable[[State], State]


def together(*shifts: Shift) -> Shift:
    return lambda start: reduce(lambda state, shift: shift(state), shifts, start)


def market_move(factor: float, elasticity: float, index_factor: float | None = None) -> Shift:
    """Every spread and index quote times the factor.

    With the model held, all of a widening would fall on the junior tranches, and markets do not move so. The joint
    model holds its base correlations instead, and any other has its jumps' intensities times a power of the factor.
    The index that a pool is like moves by `index_factor`, which is by default the same.
    """

    def moved(state: State) -> State:
        market, model = scaled(state.market, factor), state.model
        if market.like:
            market = replace(market, like=scaled(market.like, index_factor or factor))
        return State(market, model if model.skew else with_intensities(model, factor**elasticity))

    return moved


def base_correlations_plus(change: float, detach: float | None = None, maturity: date | None = None) -> Shift:
    """Adds to a joint model's base correlations: all, or those at one detachment or maturity. They stay in range."""

    def moved(quote: SkewQuote) -> SkewQuote:
        changed = {}
        for field, strike in ("attach_correlation", quote.attach), ("base_correlation", quote.detach):
            is_chosen = (detach is None or abs(strike - detach) < 1e-9) and maturity in (None, quote.maturity)
            if is_chosen and (correlation := getattr(quote, field)) is not None:
                changed[field] = min(max(correlation + change, 0.0), MOST_CORRELATION)
        return quote.model_copy(update=changed)

    def shift(state: State) -> State:
        if (skew := state.model.skew) is None:
            return state
        skew = skew.model_copy(update={"quotes": tuple(map(moved, skew.quotes))})
        return State(state.market, state.model.model_copy(update={"skew": skew}))

    return shift


def jumps_times(factor: float) -> Shift:
    return lambda state: State(state.market, with_intensities(state.model, factor))


def correlation_plus(change: float) -> Shift:
    return lambda state: State(state.market, state.model.model_copy(update={"rho": state.model.rho + change}))


def recoveries_plus(change: float) -> Shift:
    return _with_its_index(lambda market: replace(market, data=market.data.with_recoveries(change)))


def rates_plus(change: float) -> Shift:
    return _with_its_index(lambda market: with_curve(market, market.curve.shifted(change)))


def passing_to(day: date) -> Shift:
    return _of_market(lambda market: on_day(market, day))


def names_times(factors: Floats) -> Shift:
    """A factor on each name's spreads. The jumps stay, and the index follows the names."""

    def moved(market: PoolMarket) -> PoolMarket:
        names = market.data.names
        return _followed(market, _with_data(market, names=names.at(names.spreads * factors[names.owners])))

    return _of_market(moved)


def defaulting(names: Mask, loss: float, recovery: float) -> Shift:
    """Removes the names, and realises this loss and recovery, as fractions of the original pool. The index follows."""
    return _of_market(lambda market: after_defaults(market, names, loss, recovery))


def with_intensities(model: Model, factor: float) -> Model:
    jumps = tuple(kind.model_copy(update={"intensity": kind.intensity * factor}) for kind in model.jumps)
    return model.model_copy(update={"jumps": jumps})


def scaled(market: PoolMarket, factor: float) -> PoolMarket:
    return market if factor == 1 else replace(market, data=market.data.scaled(factor))


def with_curve(market: PoolMarket, curve: RateCurve) -> PoolMarket:
    return _with_data(market, contracts=replace(market.data.contracts, curve=curve))


def on_day(market: PoolMarket, day: date) -> PoolMarket:
    """The market on a later day. The spread to each maturity date is held, and so is the zero rate for each term."""
    calendar, data = market.calendar.model_copy(update={"valuation_date": day}), market.data
    living = [each.dates.maturity for each in data.contracts.periods if each.dates and each.dates.maturity > day]
    matured = len(data.contracts.periods) - len(living)

    def left(quotes: CdsQuotes) -> CdsQuotes:
        quotes = quotes[quotes.contracts >= matured]
        return replace(quotes, contracts=quotes.contracts - matured)

    names, index = left(data.names), data.index and left(data.index)
    if len(np.unique(names.owners)) < len(data.weights):
        raise RequestError.at("/portfolio", f"By {day}, all of a name's quotes have matured")
    contracts = Contracts(tuple(Periods.to(maturity, calendar, "") for maturity in living), market.curve)
    maturity = max(data.maturity - matured, 0)
    later = _with_data(market, contracts=contracts, maturity=maturity, names=names, index=index or None)
    return replace(later, calendar=calendar, like=market.like and on_day(market.like, day))


def after_defaults(market: PoolMarket, names: Mask, loss: float, recovery: float) -> PoolMarket:
    data, alive = market.data, ~names
    quotes, weights = data.names[alive[data.names.owners]], data.weights[alive]
    quotes = replace(quotes, owners=(np.cumsum(alive) - 1)[quotes.owners])
    after = replace(
        _with_data(market, names=quotes, given_x0=data.given_x0[alive], weights=weights / weights.sum()),
        members=market.members[alive],
        size=market.size and max(market.size - int(names.sum()), 1),
        realised_loss=market.realised_loss + loss,
        realised_recovery=market.realised_recovery + recovery,
    )
    return _followed(market, after)


def _followed(before: PoolMarket, after: PoolMarket) -> PoolMarket:
    return replace(after, data=after.data.following(before.data))


def _with_data(market: PoolMarket, **changes: Any) -> PoolMarket:
    return replace(market, data=replace(market.data, **changes))


def _of_market(change: Callable[[PoolMarket], PoolMarket]) -> Shift:
    return lambda state: State(change(state.market), state.model)


def _with_its_index(change: Callable[[PoolMarket], PoolMarket]) -> Shift:
    return _of_market(lambda market: replace(change(market), like=market.like and change(market.like)))
