"""A CDS on one name, in the ISDA standard model on that name's own curve."""

import numpy as np

from solver.credit.conventions.periods import MODEL_YEAR, Periods
from solver.credit.market.isda import standard_legs
from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import CdsQuotes
from solver.numerics.arrays import Floats, Ints

_MOST_STEPS = 40
_HIGHEST_RATE = 1e3  # a year: default within hours


def name_legs(data: MarketData, names: Ints, periods: Periods) -> Floats:
    """By (protection or annuity, name), for names that are distinct and in order."""
    quotes = data.names[np.isin(data.names.owners, names)]
    quoted = np.zeros((len(names), len(data.contracts.periods)), bool)
    quoted[np.searchsorted(names, quotes.owners), quotes.contracts] = True
    patterns, which = np.unique(quoted, axis=0, return_inverse=True)
    legs = np.empty((2, len(names)))
    for number, pattern in enumerate(patterns):  # names that quote the same tenors are solved together
        alike, contracts = which.ravel() == number, np.flatnonzero(pattern)
        own = quotes[np.isin(quotes.owners, names[alike])]
        rates = np.zeros((0, alike.sum()))
        for contract in contracts:
            rates = _with_next_rate(data, own[own.contracts == contract], contracts[: len(rates) + 1], rates)
        protection, annuity = standard_legs(periods, data.contracts.curve, rates, isda_knots(data, contracts[:-1]))
        legs[:, alike] = protection * own.severities[:: len(contracts)], annuity
    return legs


def _with_next_rate(data: MarketData, quotes: CdsQuotes, contracts: Ints, earlier: Floats) -> Floats:
    """The default rates by (piece, name), with one more piece that reprices these quotes. By the secant method."""
    terms, knots = quotes.terms(data.contracts), isda_knots(data, contracts[:-1])

    def excess(rates: Floats) -> Floats:
        periods = data.contracts.periods[contracts[-1]]
        protection, annuity = standard_legs(periods, data.contracts.curve, np.vstack([earlier, rates]), knots)
        return np.asarray(quotes.severities * protection - terms.coupons * annuity - terms.upfronts)

    old, new = np.zeros(len(quotes)), np.minimum(quotes.spreads / quotes.severities, _HIGHEST_RATE)
    old_excess = excess(old)
    for _ in range(_MOST_STEPS):
        new_excess = excess(new)
        moving = (np.abs(new_excess) > 1e-13) & (new_excess != old_excess)
        if not moving.any():
            break
        step = np.divide(new_excess * (old - new), new_excess - old_excess, out=np.zeros_like(new), where=moving)
        old, old_excess, new = new, new_excess, np.clip(new + step, 0, _HIGHEST_RATE)
    return np.vstack([earlier, new])


def isda_knots(data: MarketData, contracts: Ints) -> Floats:
    """As in QuantLib, a default rate holds until the day after its quote's last payment."""
    return np.array([data.contracts.periods[each].payment_times[-1] + 1 / MODEL_YEAR for each in contracts])
