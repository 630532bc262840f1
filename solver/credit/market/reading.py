"""From a request's portfolio to market data, refusing quotes that contradict each other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.contracts import Contracts
from solver.credit.market.hazards import bootstrap
from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import CdsQuotes
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property
from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from solver.schema.requests import IndexQuote, Name, Portfolio, Schedule
from solver.schema.spread_curve import maturity_of

STANDARD_TENOR = "5Y"
_MOST_MATURITIES = 130


@dataclass(frozen=True)
class Sources:
    """Maps each quote's place back to the request, so that refusals and results can name it."""

    portfolio: Portfolio

    @cached_property
    def names(self) -> tuple[Name, ...]:
        whole = self.portfolio
        return whole.names or (
            Name.model_construct(x0=whole.x0, spread_bp=whole.spread_bp, spreads_bp=whole.spreads_bp),
        )

    @cached_property
    def curves(self) -> list[Mapping[str, float | None]]:
        return [name.spreads_bp or {STANDARD_TENOR: name.spread_bp} for name in self.names]

    @cached_property
    def tenors(self) -> list[str]:
        """The tenor of each of the names' quotes."""
        return list(chain.from_iterable(self.curves))

    @cached_property
    def distinct_tenors(self) -> tuple[list[str], Ints]:
        """The distinct tenors, and the position among them of each quote's tenor."""
        numbers = {tenor: number for number, tenor in enumerate(dict.fromkeys(self.tenors))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, self.tenors), int, len(self.tenors))

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.names)), [len(curve) for curve in self.curves])

    def curve_tenors(self, data: MarketData) -> list[str]:
        """The tenors of the pool's curve, as the index or the first name to quote each has them."""
        if data.index is None:
            firsts = np.unique(data.names.contracts, return_index=True)[1]
            return [self.tenors[place] for place in data.names.places[firsts]]
        if self.portfolio.index and (data.index.places >= 0).all():
            return [str(self.portfolio.index[place].maturity) for place in data.index.places]
        pillars = (data.contracts.periods[contract] for contract in data.index.contracts)
        return [str(periods.dates.maturity) if periods.dates else f"{periods.years:g}Y" for periods in pillars]

    def of_name(self, place: int) -> str:
        owner = self.owners[place]
        name, home = self.names[owner], f"/portfolio/names/{owner}" if self.portfolio.names else "/portfolio"
        if name.spreads_bp:
            return f"{home}/spreads_bp/{self.tenors[place]}"
        return f"{home}/{'x0' if name.x0 else _form(name)}"

    def of_index(self, place: int) -> str:
        index = self.portfolio.index
        return f"/portfolio/index/{place}/{_form(index[place])}" if index else "/portfolio/index_spread_bp"


def _form(quote: Name | IndexQuote) -> str:
    return "spread_bp" if quote.spread_bp is not None else "price" if quote.price is not None else "upfront"


def read_market_data(sources: Sources, schedule: Schedule, periods: Periods, curve: RateCurve) -> MarketData:
    """`periods` gives the maturity of the portfolio's `index_spread_bp`."""
    portfolio, tenors = sources.portfolio, sources.distinct_tenors[0]
    if len(tenors) > _MOST_MATURITIES:
        cause = f"Their curves have {len(tenors)} different maturities; the limit is {_MOST_MATURITIES}"
        raise RequestError.at("/portfolio/names", cause)
    of_names = [
        Periods.to(maturity_of(tenor), schedule, sources.of_name(sources.tenors.index(tenor)), single_name=True)
        for tenor in tenors
    ]
    of_index = [
        Periods.to(quote.maturity, schedule, f"/portfolio/index/{place}/maturity")
        for place, quote in enumerate(portfolio.index or ())
    ]
    of_index += [periods] * (portfolio.index_spread_bp is not None)
    by_years = {each.years: each for each in (*of_names, *of_index)}
    numbers = {years: number for number, years in enumerate(sorted(by_years))}
    contracts = Contracts(tuple(by_years[years] for years in numbers), curve)

    names = _names(sources, [numbers[each.years] for each in of_names], contracts)
    index = _index(sources, [numbers[each.years] for each in of_index], names.recoveries, contracts)
    weights = np.array([name.weight for name in sources.names])
    given_x0 = np.array([name.x0 for name in sources.names], dtype=float)  # None becomes NaN
    data = MarketData(contracts, len(numbers) - 1, names, given_x0, weights / weights.sum(), index)
    _check_curves(data, sources)
    return data


def _names(sources: Sources, numbers: list[int], contracts: Contracts) -> CdsQuotes:
    portfolio, names, owners = sources.portfolio, sources.names, sources.owners
    spreads = list(chain.from_iterable(curve.values() for curve in sources.curves))
    coupons = [None if name.x0 else _first(name.coupon_bp, portfolio.coupon_bp) for name in names]
    quotes = CdsQuotes(
        owners,
        np.array(numbers)[sources.distinct_tenors[1]],
        np.array(spreads, dtype=float) * BP,
        np.array(coupons, dtype=float)[owners] * BP,
        np.array([_first(name.recovery, portfolio.recovery) for name in names])[owners],
        np.arange(len(owners)),
    )
    upfronts = np.array([_upfront(name) for name in names], dtype=float)[owners]
    return _in_order(_as_spreads(quotes, upfronts, contracts, sources.of_name), sources.of_name)


def _index(sources: Sources, numbers: list[int], recoveries: Floats, contracts: Contracts) -> CdsQuotes | None:
    portfolio, places = sources.portfolio, np.arange(len(numbers))
    usual = float(recoveries[0]) if (recoveries == recoveries[0]).all() else portfolio.recovery
    rows: list[tuple[float | None, ...]] = [
        (quote.spread_bp, _first(quote.coupon_bp, portfolio.coupon_bp), _first(quote.recovery, usual), _upfront(quote))
        for quote in portfolio.index or ()
    ]
    if portfolio.index_spread_bp is not None:
        rows = [(portfolio.index_spread_bp, None, usual, None)]
    if not rows:
        return None
    spreads, coupons, recoveries, upfronts = np.array(rows, dtype=float).T.copy()
    quotes = CdsQuotes(0 * places, np.array(numbers), spreads * BP, coupons * BP, recoveries, places)
    return _in_order(_as_spreads(quotes, upfronts, contracts, sources.of_index), sources.of_index)


def _first(own: float | None, default: float | None) -> float | None:
    return default if own is None else own


def _upfront(quote: Name | IndexQuote) -> float | None:
    return quote.upfront if quote.price is None else 1 - quote.price / 100


def _as_spreads(quotes: CdsQuotes, upfronts: Floats, contracts: Contracts, pointer: Callable[[int], str]) -> CdsQuotes:
    """Converts each given upfront to a quoted spread, and refuses an upfront that no default rate gives."""
    given = ~np.isnan(upfronts)
    if not given.any():
        return quotes
    spreads, exists = quotes.spreads.copy(), np.ones(len(quotes), dtype=bool)
    spreads[given], exists[given] = quotes[given].spreads_for_upfronts(upfronts[given], contracts)
    problems = []
    for at in np.flatnonzero(~exists)[:MOST_PROBLEMS]:
        lowest, highest = (
            -quotes.coupons[at] * contracts.riskless_annuities[quotes.contracts[at]],
            quotes.severities[at],
        )
        cause = (
            f"No default rate gives this. At this coupon and recovery, upfronts run from {lowest:.4f} to about "
            f"{highest:.4g}, and prices from about {100 * (1 - highest):.4g} to {100 * (1 - lowest):.2f}"
        )
        problems.append(Problem(pointer=pointer(int(at)), detail=cause))
    _refuse(problems)
    return quotes.at(spreads)


def _in_order(quotes: CdsQuotes, pointer: Callable[[int], str]) -> CdsQuotes:
    keys = quotes.owners * (quotes.contracts.max() + 1) + quotes.contracts
    if (np.diff(keys) > 0).all():
        return quotes
    order = np.argsort(keys, kind="stable")
    _refuse(
        [
            Problem(
                pointer=pointer(int(order[at + 1])), detail=f"It has the same maturity as {pointer(int(order[at]))}"
            )
            for at in np.flatnonzero(np.diff(keys[order]) == 0)[:MOST_PROBLEMS]
        ]
    )
    return quotes[order]


def _check_curves(data: MarketData, sources: Sources) -> None:
    if data.has_curves:
        # A name that is given by x₀ has no spread yet, and no curve to check.
        quoted = replace(data, names=data.names.at(np.nan_to_num(data.names.spreads)))
        faults = (quoted if np.isnan(data.names.spreads).any() else data).bootstrapped[1]
        _refuse_faults(data.names, faults, sources.tenors, sources.of_name)
    if data.index is not None and sources.portfolio.index and len(data.index) > 1:
        faults = bootstrap(*data.pool_curve, data.contracts)[1]
        _refuse_faults(data.index, faults, [str(quote.maturity) for quote in sources.portfolio.index], sources.of_index)


def _refuse_faults(quotes: CdsQuotes, faults: Ints, tenors: list[str], pointer: Callable[[int], str]) -> None:
    """Refuses the first quote of each curve that contradicts the quote before it."""
    faulty = np.flatnonzero((faults != 0) & (np.diff(quotes.owners, prepend=-1) == 0))
    problems = []
    for at in faulty[np.unique(quotes.owners[faulty], return_index=True)[1]][:MOST_PROBLEMS]:
        earlier, later = (f"{tenors[quotes.places[k]]} at {quotes.spreads[k] / BP:.6g} bp" for k in (at - 1, at))
        cause = "implies a negative default rate" if faults[at] < 0 else "needs more than certain default"
        problems.append(
            Problem(pointer=pointer(quotes.places[at]), detail=f"The curve {cause} from {earlier} to {later}")
        )
    _refuse(problems)


def _refuse(problems: list[Problem]) -> None:
    if problems:
        raise RequestError(problems)
