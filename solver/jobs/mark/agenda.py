"""A mark's request, taken apart by maturity. Whatever is wrong with it shows here, before any job exists."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.jobs.calibration.quotes import TrancheQuotes
from solver.jobs.calibration.task import FitTask
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.schema import CalibrationRequest, MarkRequest, PricingRequest, Problem, RequestError
from solver.schema.mark import FIRST_GUESS, MAX_MATURITIES, MarketQuote, Position
from solver.schema.model import Model
from solver.schema.portfolio import IndexQuote, Portfolio
from solver.schema.quotes import Quote
from solver.schema.requests import MAX_QUOTED_TRANCHES, QuotedTranche, Tranche
from solver.schema.timing import Schedule

_USUAL_POOL_SIZE = 125


class Agenda:
    def __init__(self, request: MarkRequest) -> None:
        self.request, self.model = request, request.model or Model.model_validate(FIRST_GUESS)
        quoted = self._by_maturity("quotes", request.quotes)
        self.positions = self._by_maturity("positions", request.positions)
        """Their places in the request, by maturity, the earliest first."""
        self.live = [maturity for maturity in self.positions if maturity > request.valuation_date]
        if len(self.live) > MAX_MATURITIES:
            cause = f"The positions have {len(self.live)} different maturities; the limit is {MAX_MATURITIES}"
            raise RequestError.at("/positions", cause)
        self.portfolio = _finite_pool(request.portfolio, next(iter(quoted)) if len(quoted) == 1 else "5Y")
        self.pricers = {maturity: self._pricer(maturity, places) for maturity, places in quoted.items()}
        for maturity in self.live:
            with self._pointing_at("positions", self.positions[maturity]):
                Deal.of(self.pricing(maturity, self._before_fitting() if quoted else self.model))

    def pricing(self, maturity: date, model: Model) -> PricingRequest:
        """Of the index at that maturity. It holds all that the positions' own deal needs."""
        return PricingRequest.model_construct(**self._market(maturity, model), tranches=(Tranche(attach=0, detach=1),))

    def nearest_fit(self, maturity: date) -> date | None:
        return min(self.pricers, key=lambda quoted: abs(quoted - maturity), default=None)

    def _before_fitting(self) -> Model:
        return self.model.model_copy(update={"jumps": (), "basis": 1.0})

    def _market(self, maturity: date, model: Model) -> dict[str, Any]:
        shared = {field: getattr(self.request, field) for field in ("rate", "accuracy", "numerics")}
        return shared | {"model": model, "portfolio": self.portfolio, "schedule": self._schedule(maturity)}

    def _schedule(self, maturity: date | str) -> Schedule:
        day, holidays = self.request.valuation_date, self.request.holidays
        return Schedule.model_construct(valuation_date=day, maturity=maturity, holidays=holidays)

    def _by_maturity(self, field: str, items: Sequence[MarketQuote | Position]) -> dict[date, list[int]]:
        dates: dict[date | str, date] = {}
        places: dict[date, list[int]] = {}
        for place, item in enumerate(items):
            if item.maturity not in dates:
                with self._pointing_at(field, [place]):
                    dates[item.maturity] = self._date_of(item.maturity, may_be_past=field == "positions")
            places.setdefault(dates[item.maturity], []).append(place)
        return dict(sorted(places.items()))

    def _date_of(self, maturity: date | str, may_be_past: bool) -> date:
        if may_be_past and isinstance(maturity, date) and maturity <= self.request.valuation_date:
            return maturity
        dates = Periods.of(self._schedule(maturity)).dates
        assert dates is not None
        return dates.maturity

    def _pricer(self, maturity: date, places: list[int]) -> TrialPricer:
        request = self.request
        if len(places) > MAX_QUOTED_TRANCHES:
            cause = f"{maturity} has {len(places)} quotes; the limit for one maturity is {MAX_QUOTED_TRANCHES}"
            raise RequestError.at(f"/quotes/{places[MAX_QUOTED_TRANCHES]}", cause)
        tranches = tuple(_as_tranche(request.quotes[place]) for place in places)
        market = self._market(maturity, self.model)
        asked = CalibrationRequest.model_construct(**market, tranches=tranches, implied_correlations=False)
        with self._pointing_at("quotes", places):
            spans = TrancheQuotes.of(
                FitTask.of(asked), Deal.of(asked.model_copy(update={"model": self._before_fitting()}))
            ).gives_the_index
            fit = request.fit or ("rho", "jumps", "basis")[: 2 + spans]
            return TrialPricer(FitTask.of(asked.model_copy(update={"fit": fit})), maturity.isoformat())

    @contextmanager
    def _pointing_at(self, field: str, places: list[int]) -> Iterator[None]:
        """Turns refusals of the requests that are made here into refusals of the mark's own fields."""

        def pointer(given: str) -> str:
            if tranche := re.match(r"/tranches(?:/(\d+))?", given):
                return f"/{field}/{places[int(tranche[1] or 0)]}"
            if given.startswith("/portfolio/index/") and self.request.portfolio.index is None:
                return "/portfolio/index_spread_bp"
            return (
                f"/{field}/{places[0]}/maturity" if given == "/schedule/maturity" else given.removeprefix("/schedule")
            )

        try:
            yield
        except RequestError as error:
            problems = (Problem(pointer=pointer(problem.pointer), detail=problem.detail) for problem in error.problems)
            raise RequestError(problems) from None


def _finite_pool(portfolio: Portfolio, index_maturity: date | str) -> Portfolio:
    """An `index_spread_bp` has no maturity of its own, and must not take each position's."""
    size = portfolio.pool_size or (len(portfolio.names) if portfolio.names else _USUAL_POOL_SIZE)
    changes: dict[str, Any] = {"pool_size": size}
    if portfolio.index_spread_bp is not None:
        index = IndexQuote(maturity=index_maturity, spread_bp=portfolio.index_spread_bp)
        changes |= {"index": (index,), "index_spread_bp": None}
    return portfolio.model_copy(update=changes)


def _as_tranche(given: MarketQuote) -> QuotedTranche:
    quote = Quote(**given.model_dump(include={"upfront", "spread_bp"}, exclude_none=True))
    return QuotedTranche(attach=given.attach, detach=given.detach, coupon_bp=given.coupon_bp, quote=quote)
