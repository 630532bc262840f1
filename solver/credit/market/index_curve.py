"""The index on its own quotes, with no model.

Between quotes its default rate has the shape of its names' curves, and is flat if they have none. Without quotes it is
the sum of its names.
"""

from dataclasses import replace

import numpy as np

from solver.credit.market.hazards import bootstrap
from solver.credit.market.leg_table import par_spreads
from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import CdsQuotes, Terms
from solver.numerics.arrays import Floats


def index_legs(data: MarketData) -> Floats:
    """The protection leg and the annuity to the trade's maturity, per unit of surviving notional."""
    return np.array(data.contracts.legs(data.maturity, *lost_and_gone(data)))


def index_spread(data: MarketData, legs: Floats | None = None) -> float:
    """The index's spread to the trade's maturity.

    That is its quote, if it has one there. Otherwise it comes from `legs`, or from the index's own curve, in the
    convention of the nearest quote.
    """
    if data.index is not None and data.maturity in data.index.contracts:
        return float(data.index.spreads[data.index.contracts == data.maturity][0])
    protection, annuity = (index_legs(data) if legs is None else legs)[:, None]
    if data.index is None:
        return float(par_spreads(protection, annuity)[0])
    return float(index_convention(data).spreads_for_legs(protection, annuity, data.contracts)[0])


def index_convention(data: MarketData) -> CdsQuotes:
    """The nearest index quote, moved to the trade's maturity. Only its coupon and its recovery are meaningful."""
    assert data.index is not None
    years = data.contracts.years
    nearest = data.index[np.abs(years[data.index.contracts] - years[data.maturity]).argsort(kind="stable")[:1]]
    return replace(nearest, contracts=np.array([data.maturity]))


def lost_and_gone(data: MarketData) -> Floats:
    """The index's expected loss, and its expected fall in notional, at each of the contracts' dates."""
    if data.index is None:
        return data.bootstrapped[0]
    pace, severity = data.contracts.dates, float(data.index.severities[0])
    if data.has_curves:
        shape = -np.log1p(-np.minimum(data.bootstrapped[0][0] / data.amounts[0].sum(), 1 - 1e-13))
        pace = shape / max(shape[-1], 1e-300) + 1e-9 * pace
    # The share of a defaulted name's notional that stops paying coupon.
    gone = 1.0 if data.retires else severity
    terms, riskless = data.pool_curve[1], data.contracts.riskless_annuities[data.index.contracts]
    on_what_goes = Terms(gone * terms.coupons, terms.upfronts + (1 - gone) * terms.coupons * riskless)
    quotes = replace(data.index, recoveries=np.full(len(data.index), 1 - severity))
    return np.outer([severity, gone], -np.expm1(-bootstrap(quotes, on_what_goes, data.contracts, pace)[0][0]))
