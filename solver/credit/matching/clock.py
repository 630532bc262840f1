"""The clock: the model time at each date, such that the pool's expected loss follows its curve.

The names' x₀ depend on the clock, and the clock on them, so it is a fixed point. One step goes as follows.

1. Distances the names on the present clock, and find the pool's cumulative default rate H at each date.
2. Bootstrap the H* that would reprice the pool's curve, as though the pool were one name. Each quote is first moved by
   what that simplification gets wrong about H, so that the fixed point reprices the curve exactly.
3. Move each date to the model time at which H is H*. The anchor's date stays, as a clock's scale is all but free: a
   gap there goes to the factor on the spreads.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from solver.credit.market.hazards import bootstrap
from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import Terms
from solver.credit.matching.matcher import LEAST_FACTOR, MOST_FACTOR, Matcher
from solver.credit.one_name.process import Process
from solver.numerics.arrays import Floats
from solver.numerics.roots import fixed_point

# Model years in a calendar year, where the curve has no defaults. On dates, a shorter period takes a finer grid.
_SLOWEST, _SLOWEST_ON_DATES = 1e-4, 1e-2
_NOISE = 1e-10  # a smaller chance of default is mostly the law's own error


def latest_time(years: Floats) -> Floats:
    """The clock's limit. With a drift away from default some names never default, however long it runs."""
    return 30 + 3 * years


class Clock:
    """The search. A point in it is the log of the model time at each of the first `count` dates, and of the factor."""

    def __init__(self, data: MarketData, process: Process, continuous: bool, count: int, free_factor: bool) -> None:
        self._data, self._process, self._continuous, self._free_factor = data, process, continuous, free_factor
        self._dates, self._anchor = data.contracts.dates[:count], data.contracts.ends[data.anchor] - 1
        quotes, terms = data.pool_curve
        reached = data.contracts.years[quotes.contracts] <= self._dates[-1]
        self._terms = Terms(terms.coupons[reached], terms.upfronts[reached])
        self._severity, self._notional = data.amounts.sum(axis=1)
        self._quotes = replace(quotes[reached], recoveries=np.full(reached.sum(), 1 - self._severity))
        # Between quotes, the pool's default rate has the shape of its names' curves, and is flat if they have none.
        self._pace = self._dates
        if data.has_curves:
            hazards = self._hazards(data.bootstrapped[0][0, :count])
            self._pace = hazards / max(hazards[-1], 1e-300) + 1e-9 * self._dates

    def solve(self, start: Floats | None = None, x0: Floats | None = None) -> tuple[Floats, float]:
        """The model times and the factor. `start` is a guess at the first of the times; `x0`, if given, is held."""
        times = self._dates
        if start is not None:
            times = np.append(start, self._dates[len(start) :] * start[-1] / self._dates[len(start) - 1])[: len(times)]
        weights = np.append(np.minimum(self._dates / self._dates[self._anchor], 1), 1)
        point = fixed_point(
            partial(self._step, x0=x0), self._admit, self._admit(np.log(np.append(times, self._data.factor))), weights
        )
        return self._times(point), math.exp(point[-1])

    def nearer(self, times: Floats, factor: float) -> tuple[Floats, float]:
        """One step from a guess, which leaves at most about a tenth of its error. It is smooth in the model."""
        point = self._step(np.log(np.append(times, factor)), None)
        return self._times(point), math.exp(point[-1])

    def _times(self, point: Floats) -> Floats:
        times = np.exp(point[:-1])
        times[self._anchor] = self._dates[self._anchor]  # to the last bit
        return times

    def _step(self, point: Floats, x0: Floats | None) -> Floats:
        data, log_times = self._data, point[:-1]
        matcher = Matcher(data, self._process, self._continuous, self._times(point))
        pool = matcher.pool(data, matcher.match(data, math.exp(point[-1])).x0 if x0 is None else x0)
        logs = np.log(np.maximum(self._hazards(pool[0]), 1e-300))
        wanted = np.log(np.maximum(self._wanted(matcher, pool), 1e-300))
        gap = wanted[self._anchor] - logs[self._anchor]
        moved = _where_reached(log_times, logs, wanted - gap)
        return self._admit(np.append(moved, point[-1] + self._free_factor * np.clip(gap, -1, 1)))

    def _hazards(self, lost: Floats) -> Floats:
        return np.asarray(-np.log1p(-np.clip(lost / self._severity, 0, 1 - 1e-13)))

    def _wanted(self, matcher: Matcher, pool: Floats) -> Floats:
        data, quotes, coupons = self._data, self._quotes, self._terms.coupons
        protection, annuity = matcher.pool_legs(pool, quotes)
        excess = protection - coupons * annuity - self._terms.upfronts
        if data.index is None:
            excess[quotes.contracts == data.anchor] = 0  # the names' own quotes hold there
        protection, annuity = matcher.pool_legs(np.array([pool[0], pool[0] / self._severity]), quotes)
        coupons = coupons * self._notional
        terms = Terms(coupons, protection - coupons * annuity - excess)
        return np.asarray(bootstrap(quotes, terms, data.contracts, self._pace)[0][0])

    def _admit(self, point: Floats) -> Floats:
        """The nearest point whose times rise, pass through the anchor and keep within the limit."""
        dates, anchor, slowest = self._dates, self._anchor, _SLOWEST if self._continuous else _SLOWEST_ON_DATES
        leads = np.exp(np.minimum(point[:-1], np.log(latest_time(dates)))) - slowest * dates
        leads[anchor] = (1 - slowest) * dates[anchor]
        leads[:anchor] = np.clip(leads[:anchor], 0, leads[anchor])
        log_factor = min(max(point[-1], math.log(LEAST_FACTOR)), math.log(MOST_FACTOR))
        return np.append(np.log(np.maximum.accumulate(leads) + slowest * dates), log_factor)


def _where_reached(times: Floats, values: Floats, wanted: Floats) -> Floats:
    """The times at which a rising function has the wanted values, from its values at `times`. All are logarithms."""
    if len(times) == 1:
        return times
    first = min(int(np.argmax(values > math.log(_NOISE))), len(times) - 2)
    known, values = times[first:], np.maximum.accumulate(values[first:])
    slopes = np.maximum(np.gradient(values, known), 1e-3)
    # Along the tangent at the date's own time while that is close, which keeps the step smooth at the fixed point.
    own = np.maximum(np.arange(len(times)) - first, 0)
    nearest = np.abs(wanted[:, None] - values).argmin(axis=1)
    at = np.where(np.abs(wanted - values[own]) < 0.05, own, nearest)
    return np.asarray(known[at] + np.clip((wanted - values[at]) / slopes[at], -2, 1))
