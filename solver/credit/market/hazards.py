"""Bootstraps piecewise constant hazard rates from CDS quotes, the shortest maturity first."""

import math

import numpy as np

from solver.credit.market.contracts import Contracts
from solver.credit.market.quotes import CdsQuotes, Terms
from solver.numerics.arrays import Floats, Ints, compiled

# A cumulative hazard at which default is as good as certain.
_CERTAIN = 30.0


def bootstrap(quotes: CdsQuotes, terms: Terms, contracts: Contracts, pace: Floats | None = None) -> tuple[Floats, Ints]:
    """Each curve's cumulative hazard by (owner, date), and a fault for each quote.

    A fault is -1 where the quote needs a negative hazard rate, and +1 where even certain default is too little. The
    rate is then the nearest possible one. `pace` is an optional measure of time, with an increasing value for each of
    the first dates, in which the rates are constant.
    """
    protection, forgone = contracts.weights
    return _bootstrap(
        quotes.owners,
        quotes.contracts,
        terms.coupons / quotes.severities,
        (terms.upfronts + terms.coupons * contracts.riskless_annuities[quotes.contracts]) / quotes.severities,
        protection,
        forgone,
        np.array(contracts.ends),
        contracts.dates if pace is None else pace,
    )


@compiled
def _bootstrap(
    owners: Ints,
    contracts: Ints,
    coupons: Floats,
    values: Floats,
    protection: Floats,
    forgone: Floats,
    ends: Ints,
    pace: Floats,
) -> tuple[Floats, Ints]:
    """Solves Σ (protection + coupon × forgone) × chance of default = value."""
    hazards, faults = np.zeros((owners[-1] + 1, len(pace))), np.zeros(len(owners), np.int64)
    defaulted, first = np.zeros(len(pace)), 0
    for quote in range(len(owners)):
        owner, contract, coupon = owners[quote], contracts[quote], coupons[quote]
        end = ends[contract]
        start, before = (pace[first - 1], hazards[owner, first - 1]) if first else (0.0, 0.0)
        missing, alive = values[quote], math.exp(-before)
        for at in range(first):
            missing -= (protection[contract, at] + coupon * forgone[contract, at]) * defaulted[at]

        # The value is concave in the rate, so Newton's steps rise to the root from 0.
        rate, highest = 0.0, _CERTAIN / (pace[first] - start)
        for _ in range(100):
            short, slope = missing, 0.0
            for at in range(first, end):
                weight, elapsed = protection[contract, at] + coupon * forgone[contract, at], pace[at] - start
                survives = alive * math.exp(-rate * elapsed) if rate else alive
                short -= weight * (1 - survives)
                slope += weight * survives * elapsed
            if rate == 0 and short <= 0:
                faults[quote] = -1 if short < -1e-12 else 0
                break
            if short >= slope * (highest - rate):
                rate, faults[quote] = highest, 1
                break
            rate += short / slope
            # Newton's step has squared this error.
            if abs(short) < 1e-7 * slope * rate:
                break

        goes_on = quote + 1 < len(owners) and owners[quote + 1] == owner
        for at in range(first, end if goes_on else len(pace)):
            hazards[owner, at] = before + rate * (pace[at] - start)
            if goes_on:
                defaulted[at] = -math.expm1(-hazards[owner, at])
        first = end if goes_on else 0
    return hazards, faults
