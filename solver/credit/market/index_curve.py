"""The index on its own quotes, with no model.

Between quotes its default rate has the shape of its names' curves, and is flat if they have none. Without quotes it is
the sum of its names.
"""

from dataclasses import replace

import numpy as np

from solver.credit.market.hazards import bootstrap
from solver.credit.market.leg_table import par_spreads
from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import Terms
from solver.numerics.arrays import Floats


def index_legs(data: MarketData) -> Floats:
    """The protection leg and the annuity to the trade's maturity, per unit of surviving notional."""
    return np.array(data.contracts.legs(data.maturity, *_lost_and_gone(data)))


def index_spread(data: MarketData, legs: Floats | None = None) -> float:
    """To the trade's maturity: the quote, or what these legs or its own give in the nearest quote's convention."""
    index, years = data.index, data.contracts.years
    if index is not None and data.maturity in index.contracts:
        return float(index.spreads[index.contracts == data.maturity][0])
    protection, annuity = (index_legs(data) if legs is None else legs)[:, None]
    if index is None:
        return float(par_spreads(protection, annuity)[0])
    nearest = index[np.abs(years[index.contracts] - years[data.maturity]).argmin(keepdims=True)]
    here = replace(nearest, contracts=np.array([data.maturity]))
    return float(here.spreads_for_legs(protection, annuity, data.contracts)[0])


def _lost_and_gone(data: MarketData) -> Floats:
    if data.index is None:
        return data.bootstrapped[0]
    pace, severity = data.contracts.dates, float(data.index.severities[0])
    if data.has_curves:
        shape = -np.log1p(-np.minimum(data.bootstrapped[0][0] / data.amounts[0].sum(), 1 - 1e-13))
        pace = shape / max(shape[-1], 1e-300) + 1e-9 * pace
    gone = 1.0 if data.retires else severity  # of the notional, by a default
    terms, riskless = data.pool_curve[1], data.contracts.riskless_annuities[data.index.contracts]
    on_what_goes = Terms(gone * terms.coupons, terms.upfronts + (1 - gone) * terms.coupons * riskless)
    quotes = replace(data.index, recoveries=np.full(len(data.index), 1 - severity))
    return np.outer([severity, gone], -np.expm1(-bootstrap(quotes, on_what_goes, data.contracts, pace)[0][0]))
