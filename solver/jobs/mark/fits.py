"""The fits that a pool rests on: one for each quoted maturity, or those of another mark, or a given model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.credit.market.index_curve import index_convention, index_spread
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import scaled, with_intensities
from solver.jobs.calibration.task import FitTask
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.schema import MarkRequest, RequestError
from solver.schema.base import fields_at
from solver.schema.book import EarlierFit, MarketQuote
from solver.schema.model import Model
from solver.schema.options import Accuracy, Numerics
from solver.schema.portfolio import IndexQuote, Portfolio
from solver.schema.quotes import Quote
from solver.schema.requests import MAX_QUOTED_TRANCHES, QuotedTranche
from solver.schema.timing import Schedule

# A reference level that is over this factor from the index is most likely a price that was given as a spread.
_FURTHEST_REFERENCE = 3


@dataclass(frozen=True)
class PoolFit:
    """The model that values one of a pool's maturities, or the task of finding that model."""

    maturity: date | None
    """None for a given model, which serves every maturity."""
    model: Model
    """The model. Where there is a `task`, this is only the first guess or the prior."""
    level: float | None = None
    """The index spread at which the fit holds, if that is not the pool's own."""
    task: FitTask | None = None
    """The quotes to fit, and the market at their reference level."""
    pricer: TrialPricer | None = None
    """Prices the search's trials. Only the method by_maturity has one."""
    homes: Mapping[str, str] = field(default_factory=dict)
    """Maps the pointers of the task's tranches to those of the mark's quotes, for refusals."""


def maturity_date(maturity: date | str, calendar: Schedule, pointer: str, single_name: bool = False) -> date:
    dates = Periods.to(maturity, calendar, pointer, single_name).dates
    assert dates is not None
    return dates.maturity


def level_of(market: PoolMarket, maturity: date, model: Model) -> float:
    """The index's spread, or else the one that the names' curves give. The model counts only for names given by x₀."""
    return index_spread(with_spreads(market, model).to(market.periods(maturity)))


def with_spreads(market: PoolMarket, model: Model) -> PoolMarket:
    """The market with the model's implied spread for each name that is given by x₀."""
    if not np.isnan(market.data.names.spreads).any():
        return market
    return Deal.on(market, market.cds_periods, model, strict=False).state.market


class Quotes:
    """A pool's tranche quotes, by maturity."""

    def __init__(self, given: Sequence[MarketQuote], calendar: Schedule) -> None:
        self._given, places = given, dict[date, list[int]]()
        for place, quote in enumerate(given):
            places.setdefault(maturity_date(quote.maturity, calendar, f"/quotes/{place}/maturity"), []).append(place)
        self.places = dict(sorted(places.items()))
        for maturity, (first, *others) in self.places.items():
            if len(others) >= MAX_QUOTED_TRANCHES:
                cause = f"{maturity} has {len(others) + 1} quotes; the limit for one maturity is {MAX_QUOTED_TRANCHES}"
                raise RequestError.at(f"/quotes/{others[MAX_QUOTED_TRANCHES - 1]}", cause)
            for place in others:
                if _reference(given[place]) != _reference(given[first]):
                    cause = f"Quote {first} of the same maturity has another reference level, or none: give all one"
                    raise RequestError.at(self._reference_pointer(place), cause)

    def references(self) -> Iterator[tuple[date, MarketQuote, str]]:
        """Each maturity that has a reference level, with a quote that gives the level and that field's pointer."""
        for maturity, (first, *_) in self.places.items():
            if any(_reference(self._given[first])):
                yield maturity, self._given[first], self._reference_pointer(first)

    def fits(
        self,
        market: PoolMarket,
        earlier: Sequence[EarlierFit],
        guess: Model,
        fit: tuple[str, ...],
        request: MarkRequest,
    ) -> list[PoolFit]:
        lent, is_joint = _lent(earlier, market.calendar), request.method == "joint"
        if not self.places:
            return lent or [PoolFit(None, guess)]
        guess = guess.model_copy(update={"skew": None})
        lent = [] if is_joint else [each for each in lent if not each.model.skew]
        levels = {day: _reference_level(market, day, quote, pointer) for day, quote, pointer in self.references()}
        fits = []
        for maturity, places in self.places.items():
            level, start, own = levels.get(maturity), guess, level_of(market, maturity, guess)
            if nearest := min(lent, key=lambda each: abs((each.maturity or maturity) - maturity), default=None):
                factor = (level or own) / nearest.level if nearest.level and nearest.maturity == maturity else 1.0
                start = with_intensities(nearest.model, factor**request.jump_elasticity)
            homes = {"/tranches": f"/quotes/{places[0]}"}
            for at, place in enumerate(places):
                homes |= dict.fromkeys((f"/tranches/{at}", f"/tranches/{at}/quote"), f"/quotes/{place}")
            tranches = tuple(_as_tranche(self._given[place]) for place in places)
            there, periods = scaled(market, (level or own) / own), market.periods(maturity)
            task = FitTask(
                there, periods, start, tranches, fit, *_effort(request), request.copula, keeps_kinds=not nearest
            )
            with fields_at(homes):
                fits.append(PoolFit(maturity, start, level, task, None if is_joint else TrialPricer(task), homes))
        return fits

    def _reference_pointer(self, place: int) -> str:
        return f"/quotes/{place}/{'ref_spread_bp' if self._given[place].ref_price is None else 'ref_price'}"


def with_reference_index(portfolio: Portfolio, quotes: Quotes) -> Portfolio:
    """With no index quote, a pool is marked at its tranches' reference levels."""
    if portfolio.index or portfolio.index_spread_bp:
        return portfolio
    index = []
    for maturity, quote, pointer in quotes.references():
        if quote.ref_price is not None and portfolio.coupon_bp is None:
            raise RequestError.at(pointer, _NEEDS_A_COUPON)
        index.append(IndexQuote(maturity=maturity, spread_bp=quote.ref_spread_bp, price=quote.ref_price))
    return portfolio.model_copy(update={"index": tuple(index) or None})


_NEEDS_A_COUPON = "A price needs the index's coupon: give coupon_bp on the portfolio, or on its index quote"


def _effort(request: MarkRequest) -> tuple[Accuracy, Numerics]:
    """The accuracy and the numerics of a fit.

    A tie removes the remaining misfit, so a tied mark's fit needs only the default accuracy. Its seed is fixed, so that
    the same market always gives the same model.
    """
    if not request.tie_to_quotes:
        return request.accuracy, request.numerics
    return Accuracy(budget=request.accuracy.budget), request.numerics.model_copy(update={"seed": 0})


def _reference(quote: MarketQuote) -> tuple[float | None, float | None]:
    return quote.ref_spread_bp, quote.ref_price


def _reference_level(market: PoolMarket, maturity: date, quote: MarketQuote, pointer: str) -> float:
    data = market.to(market.periods(maturity))
    level, own = (quote.ref_spread_bp or 0) * BP, index_spread(data)
    if quote.ref_price is not None:
        if np.isnan((convention := index_convention(data)).coupons).any():
            raise RequestError.at(pointer, _NEEDS_A_COUPON)
        level = float(convention.spreads_for_upfronts(np.array([1 - quote.ref_price / 100]), data.contracts)[0][0])
    if not own / _FURTHEST_REFERENCE < level < own * _FURTHEST_REFERENCE:
        cause = f"It puts the index at {level / BP:.4g} bp, far from the {own / BP:.4g} bp of the mark: check its unit"
        raise RequestError.at(pointer, cause)
    return level


def _lent(earlier: Sequence[EarlierFit], calendar: Schedule) -> list[PoolFit]:
    fits: dict[date, PoolFit] = {}
    for place, each in enumerate(earlier):
        maturity = maturity_date(each.maturity, calendar, f"/fits/{place}/maturity")
        if maturity in fits:
            raise RequestError.at(f"/fits/{place}/maturity", "An earlier fit has this maturity too")
        fits[maturity] = PoolFit(maturity, each.model, each.index_spread_bp and each.index_spread_bp * BP)
    return [fits[maturity] for maturity in sorted(fits)]


def _as_tranche(given: MarketQuote) -> QuotedTranche:
    quote = Quote(**given.model_dump(include=set(Quote.model_fields), exclude_none=True))
    return QuotedTranche(attach=given.attach, detach=given.detach, coupon_bp=given.coupon_bp, quote=quote)
