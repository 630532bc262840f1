"""What 1 bp more at one tenor, of a name's spread or of the zero rate, does to the names' chances of default.

A bucket's bump is 1 bp at its own tenor, and falls linearly to nothing at its neighbours. The first and the last go
on outwards, so the buckets add up to a parallel move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.copula.names import Recovery, scaled_hazards
from solver.copula.pool import CopulaPool
from solver.credit.conventions.legs import BP, Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.market_data import MarketData
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import with_curve
from solver.credit.market.single_names import isda_knots
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property
from solver.schema.book_results import RATE_TENORS, SPREAD_TENORS

_RATE_YEARS = np.array([{"W": 7 / 365, "M": 1 / 12, "Y": 1}[tenor[-1]] * int(tenor[:-1]) for tenor in RATE_TENORS])
RATE_STEP = 0.01
"""In basis points: small enough that a one-sided difference is the slope to five digits."""
_SPREAD_STEP = 1e-4  # of the spread


def tents(points: Floats, pillars: Floats | Sequence[float]) -> Floats:
    """By (point, pillar): each pillar's share in a linear interpolation."""
    return np.array([np.interp(points, pillars, row) for row in np.eye(len(pillars))]).reshape(-1, len(points)).T


@dataclass(frozen=True)
class BucketedPool:
    """A pool to one maturity, and what each bucket's bump changes in it."""

    pool: CopulaPool
    by_spread: Floats
    """By (period, name, tenor): the change in a name's chance of default, for 1 bp more on its own spread."""
    by_rate: Floats
    """The same for 1 bp more on the zero rate, with the quotes of the names and the index held."""
    rate_legs: list[Legs]
    """For each tenor, the legs after a `RATE_STEP`."""


class BucketedMarket:
    """One pool's market. Its maturities share the bumped curves, whose tables take long to make."""

    def __init__(self, market: PoolMarket, recovery: Recovery, single_names: bool = False) -> None:
        """For `single_names` the index does not scale the curves, and their pillars are those of the ISDA model."""
        self._market = replace(market, data=replace(market.data, index=None)) if single_names else market
        self._recovery, self._single_names = recovery, single_names

    def to(self, periods: Periods) -> BucketedPool:
        pool = CopulaPool.of(self._market, periods, self._recovery)
        horizon = max(periods.years, self._market.data.contracts.years[-1]) + 0.1  # a last payment may come days late
        bumped = [
            CopulaPool.of(market, periods, self._recovery) if start < horizon else pool
            for market, start in zip(self._rate_markets, (0.0, *_RATE_YEARS), strict=False)
        ]
        by_rate = np.stack([each.chances - pool.chances for each in bumped], axis=-1) / RATE_STEP
        by_spread = self._hazard_slopes(periods) * np.exp(-pool.hazards)[..., None]
        return BucketedPool(pool, by_spread, by_rate, [each.legs for each in bumped])

    @cached_property
    def _rate_markets(self) -> list[PoolMarket]:
        curve = self._market.curve
        return [
            with_curve(self._market, _BumpedCurve(curve.times, curve.zero_rates, row))
            for row in np.eye(len(_RATE_YEARS))
        ]

    def _hazard_slopes(self, periods: Periods) -> Floats:
        """By (period, name, tenor). A name's pillars are its own quotes, and the tenors that it does not quote.

        It differentiates the bootstrap: from the shortest pillar on, the default rate after the last one changes by
        what it takes to move this one's spread as the bucket asks.
        """
        market = self._market
        tenors = [Periods.to(tenor, market.calendar, "", single_name=True) for tenor in SPREAD_TENORS]
        for each in (*tenors, periods):
            market = replace(market, data=market.to(each))
        data, tenor_years = market.data, [each.years for each in tenors]
        dates, years = data.contracts.dates, data.contracts.years
        is_pillar = np.repeat(np.isin(years, tenor_years)[:, None], len(data.weights), axis=1)
        is_pillar[data.names.contracts, data.names.owners] = True

        knots = isda_knots(data, np.arange(len(years))) if self._single_names else years
        survivals, bumps = np.exp(-scaled_hazards(data)), tents(years, tenor_years)
        slopes, starts = np.zeros((*survivals.shape, len(tenors))), np.zeros(len(survivals))
        for contract in np.flatnonzero(is_pillar.any(axis=1)).tolist():
            names = np.flatnonzero(is_pillar[contract] & (starts < periods.years))
            worths, gains = _pillar_slopes(data, contract, names, survivals[names])
            elapsed = np.maximum(dates - starts[names, None], 0)
            missing = np.outer(gains, bumps[contract]) - np.einsum("nd,ndt->nt", worths, slopes[names])
            per_rate = np.einsum("nd,nd->n", worths, elapsed)
            rates = (
                missing / np.where(per_rate > 1e-12, per_rate, np.inf)[:, None]
            )  # a name that is surely gone stays so
            slopes[names] += elapsed[..., None] * rates[:, None]
            starts[names] = knots[contract]
        return slopes[:, np.searchsorted(dates, periods.ends)].swapaxes(0, 1)


def _pillar_slopes(data: MarketData, contract: int, names: Ints, survivals: Floats) -> tuple[Floats, Floats]:
    """For these names' CDS to one maturity: the slopes of its value in their hazards, by (name, date); and the change
    in its value that 1 bp more stands for, in each name's own convention."""
    contracts, defaulted = data.contracts, 1 - survivals.T
    quotes = replace(data.matched[names], contracts=np.full(len(names), contract))
    protection, annuity = contracts.legs(contract, defaulted * quotes.severities, defaulted)
    spreads = np.maximum(quotes.spreads_for_legs(protection, annuity, contracts), 1e-12)
    lower, higher = (quotes.at(spreads * (1 + step)).terms(contracts) for step in (-_SPREAD_STEP, _SPREAD_STEP))
    rises = higher.upfronts - lower.upfronts + (higher.coupons - lower.coupons) * annuity
    amounts = np.array([quotes.severities, (lower.coupons + higher.coupons) / 2])
    worths = np.einsum("ln,ld->nd", amounts, contracts.weights[:, contract]) * survivals
    return worths, rises * BP / (2 * _SPREAD_STEP * spreads)


@dataclass(frozen=True)
class _BumpedCurve(RateCurve):
    bumps: Floats
    """At each of the rate's tenors, in units of `RATE_STEP`."""

    def zero_rate(self, times: Floats) -> Floats:
        return np.asarray(super().zero_rate(times) + RATE_STEP * BP * np.interp(times, _RATE_YEARS, self.bumps))
