"""A mark: a book of positions, valued and hedged on the day's quotes."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, model_validator

from solver.schema.base import MOST_PROBLEMS, Number, RequestError, printable, refusal
from solver.schema.book import MAX_QUOTES as MAX_QUOTES
from solver.schema.book import EarlierFits, MarketQuotes, PoolRequest
from solver.schema.book import MarketQuote as MarketQuote
from solver.schema.book import Position as Position
from solver.schema.book_results import BookResult, Hedge, PoolResult, QuoteHedge
from solver.schema.book_results import MaturityFit as MaturityFit
from solver.schema.book_results import NameFigure as NameFigure
from solver.schema.book_results import PositionResult as PositionResult
from solver.schema.book_results import Totals as Totals
from solver.schema.fields import Currency, Date, Elasticity, Maturity
from solver.schema.model import Model
from solver.schema.options import Copula, RiskAccuracy
from solver.schema.portfolio import Portfolio
from solver.schema.quotes import Fitted
from solver.schema.requests import JobRequest
from solver.schema.results import JobResult
from solver.schema.scenarios import MAX_SCENARIOS, Scenario, ScenarioResult
from solver.schema.sources import Sources
from solver.schema.timing import Discounting, Holidays

MAX_POSITIONS = 5_000
MAX_MATURITIES = 500
MAX_POOLS = 200
FIRST_GUESS = {"rho": 0.2, "volatility": 0.2}
"""The model from which a fit starts, where the request has none."""

Sensitivity = Literal["correlation01", "recovery01", "rate01", "jump01"]
DealersRisk = Literal["base_correlation01", "tenor_cs01", "tenor_rate01"]
MarkMeasure = Literal[Sensitivity, DealersRisk, "model_range"]
Method = Literal["joint", "by_maturity"]
_Fault = tuple[tuple[str | int, ...], str]


class MarkRequest(JobRequest, home="the top level of a mark request"):
    """The day's names, rates and quotes, and the positions to value on them."""

    valuation_date: Date
    """The day of the mark, as YYYY-MM-DD."""
    holidays: Holidays = ()
    """Dates that are no business days."""
    portfolio: Portfolio | None = None
    """The pool. Unless it has a `pool_size`, that is its number of `names`; or 125, where it has no `names`."""
    rate: Discounting | None = None
    """A flat, continuously compounded rate as a fraction, or a curve. It is needed unless each pool has its own."""
    quotes: MarketQuotes = ()
    """Tranche quotes, of any maturities."""
    fits: EarlierFits = ()
    """Fits from another mark, to value on where there are no quotes. With `by_maturity`, searches start from them."""
    pools: Annotated[tuple[PoolRequest, ...], Field(max_length=MAX_POOLS)] = ()
    """Several pools, in place of `portfolio`, `quotes` and `fits`."""
    positions: Annotated[tuple[Position, ...], Field(min_length=1, max_length=MAX_POSITIONS)]
    """The book."""
    currency: Currency | None = None
    """The book's currency, which `totals` are in."""
    fx: Annotated[dict[Currency, Annotated[Number, Field(ge=1e-9, le=1e9)]], Field(max_length=MAX_POOLS)] | None = None
    """What one unit of each other currency is worth in the book's."""
    method: Method | None = None
    """`joint`: one weighted model meets all of a pool's quotes. `by_maturity`: a search fits each maturity apart. If
    absent it is `joint`, unless the request has a `model` with no skew, `fit`, `jump_elasticity`, `tie_to_quotes`
    false, or `fits` that were made by maturity."""
    model: Model | None = None
    """With quotes, the prior; or, with `by_maturity`, the first guess. Without quotes, the model to value on."""
    fit: Fitted | None = None
    """With `by_maturity`, the parameters to fit. If absent: ρ, the jumps, and the basis where quotes span the pool."""
    tie_to_quotes: StrictBool = True
    """Value each position's hedge in quoted instruments at their quotes, and only the rest by the model."""
    jump_elasticity: Elasticity = 1.0
    """With `by_maturity`: in a market move, intensities take the factor on the spreads to this power."""
    measures: Annotated[tuple[MarkMeasure, ...], Field(max_length=len(get_args(MarkMeasure)))] = ()
    """Further figures to give, by position and in total."""
    hedge_maturities: Annotated[tuple[Maturity, ...], Field(min_length=1, max_length=MAX_MATURITIES)] | None = None
    """The index maturities that `hedges` may use, as dates or tenors. If absent: those of the positions."""
    copula: Copula = Copula()
    """The dealers' convention for base correlations and deltas."""
    scenarios: Annotated[tuple[Scenario, ...], Field(max_length=MAX_SCENARIOS)] = ()
    """Moves of the market under which to value the book again."""
    stress: StrictBool = False
    """Add a standard set of scenarios after those."""
    loss_distribution: StrictBool = False
    """Also estimate the distribution of each pool's loss at each payment."""
    risk_accuracy: RiskAccuracy = RiskAccuracy()
    """The error to reach on the CS01s, the jumps to default, the `measures` and the scenarios."""
    sources: Sources = ()
    """The files that the request was made from, and how they were read. No figure depends on them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        of_pools = self._faults_of_pools() if self.pools else self._faults_of_one_pool()
        if faults := [*of_pools, *self._repeated_ids(), *self._faults_of_method()]:
            raise refusal(*faults[:MOST_PROBLEMS])
        # Settled here, since a copy that spells out every default would look like a request by maturity.
        vars(self)["method"] = self.method or self._usual_method()
        return self

    def _usual_method(self) -> Method:
        parts: list[MarkRequest | PoolRequest] = [self, *self.pools]
        models = [*(part.model for part in parts if part.model), *(fit.model for part in parts for fit in part.fits)]
        has_options = "jump_elasticity" in self.model_fields_set or not self.tie_to_quotes
        is_released = has_options or any(part.fit for part in parts) or any(not model.skew for model in models)
        return "by_maturity" if is_released else "joint"

    def _faults_of_method(self) -> Iterator[_Fault]:
        if self.method != "joint":
            return
        cause = "The joint model has no use for it: leave it out, or ask for the method by_maturity"
        if self.fit:
            yield ("fit",), cause
        if self.jump_elasticity != 1:
            yield ("jump_elasticity",), cause
        yield from ((("pools", at, "fit"), cause) for at, pool in enumerate(self.pools) if pool.fit)

    @property
    def sensitivities(self) -> tuple[Sensitivity, ...]:
        """The `measures` that are estimated by revaluing the model, each once."""
        return tuple(measure for measure in get_args(Sensitivity) if measure in self.measures)

    def _repeated_ids(self) -> Iterator[_Fault]:
        first: dict[str, int] = {}
        for at, position in enumerate(self.positions):
            if position.id is not None and first.setdefault(position.id, at) != at:
                cause = f"Position {first[position.id]} has the id {printable(position.id)!r} too. Give each its own"
                yield ("positions", at, "id"), cause

    def _faults_of_one_pool(self) -> Iterator[_Fault]:
        if self.portfolio is None:
            yield ("portfolio",), "Field required, unless the mark has pools"
        if self.rate is None:
            yield ("rate",), "Field required"
        if not (self.quotes or self.fits or self.model):
            yield ("quotes",), "Give tranche quotes to fit the model to, or a model"
        elif not self.quotes and self.fit:
            yield ("fit",), "There are no quotes to fit"
        yield from _faults_of_guess(self.fit, self.model, ())

    def _faults_of_pools(self) -> Iterator[_Fault]:
        lent_to = {fit.pool for fit in self.fits}
        for field in "portfolio", "quotes", *["fits"] * (None in lent_to):
            if getattr(self, field):
                yield (field,), "With pools, it belongs in one of them"
        for at, pool in enumerate(self.pools):
            if pool.rate is None and self.rate is None:
                yield ("pools", at, "rate"), "Field required, here or for the whole mark"
            has_fits = pool.fits or pool.name in lent_to
            if not (pool.quotes or has_fits or pool.model or self.model or pool.like is not None):
                yield ("pools", at, "quotes"), "Give tranche quotes, a model, or the pool that this one is like"
            if pool.quotes:
                home = ("pools", at) if pool.model else ()
                yield from _faults_of_guess(pool.fit or self.fit, pool.model or self.model, home)

    def __hash__(self) -> int:
        return hash((self.valuation_date, self.portfolio, self.positions[0]))  # `fx` has no hash


def _faults_of_guess(fit: tuple[str, ...] | None, model: Model | None, home: tuple[str | int, ...]) -> Iterator[_Fault]:
    if fit and "volatility" in fit and model and model.volatility is None:
        yield (*home, "model", "volatility"), "To fit the volatility, give a first guess of it in place of mu"


class MarkResult(JobResult):
    """A book's values and hedges, and the fits that they rest on."""

    label: str | None
    """As requested."""
    valuation_date: date
    """As requested."""
    currency: str | None = None
    """That of `totals` and of each scenario's `change`."""
    method: Method = "by_maturity"
    """The one that was used."""
    fits: list[MaturityFit]
    """One for each pool and quoted maturity, the earliest first. A pool's joint fits all hold the same skew."""
    positions: list[PositionResult]
    """In the request's order."""
    totals: Totals
    """The whole book. Names of the same label are netted over the pools."""
    pools: list[PoolResult] = Field(default_factory=list)
    """In the request's order. A mark without `pools` has one here."""
    books: list[BookResult] = Field(default_factory=list)
    """One for each `book` of the positions, in order of first appearance. It is empty if no position has one."""
    hedges: list[Hedge] = Field(default_factory=list)
    """The index trades that make the book's `market_cs01` 0."""
    quote_hedges: list[QuoteHedge] = Field(default_factory=list)
    """For each quoted tranche, the trade that best offsets the book's losses."""
    quote_index_hedges: list[QuoteHedge] = Field(default_factory=list)
    """The index's part in that hedge."""
    scenarios: list[ScenarioResult] = Field(default_factory=list)
    """In the request's order, and then the standard set."""
    request: MarkRequest | None = None
    """What was marked, which an explanation needs. It is null in a mark that an earlier release saved."""

    @model_validator(mode="after")
    def _with_its_method(self) -> Self:
        """An earlier release had one method, and so its requests name none."""
        if self.request and self.request.method != self.method:
            vars(self)["request"] = self.request.model_copy(update={"method": self.method})
        return self

    def headline(self) -> str:
        currency, market = f"{self.currency} " if self.currency else "", self.totals.market_cs01
        risk = f"market CS01 {market.rounded()}" if market else f"CS01 {self.totals.cs01.rounded()}"
        return f"value {currency}{self.totals.value.rounded()}, {risk}"

    def portfolios(self) -> dict[str | None, Portfolio]:
        """Each pool's, by its name, as it was requested. A mark that an earlier release saved has none."""
        if self.request is None:
            return {}
        portfolio = self.request.portfolio
        return {None: portfolio} if portfolio else {pool.name: pool.portfolio for pool in self.request.pools}

    def lent_fits(self, pool: str | None = None) -> list[dict[str, Any]]:
        """One pool's fits, for the `fits` of another mark or of its pool. `pool` is needed if several were fitted."""
        fitted = list(dict.fromkeys(fit.pool for fit in self.fits))
        if pool not in fitted and (pool is not None or len(fitted) != 1):
            known = ", ".join(repr(printable(str(name))) for name in fitted if name is not None)
            cause = f"Name one of the pools that were fitted: {known}" if known else "The mark has no fits of that name"
            raise RequestError.at("/fits", cause)
        fields = {"maturity", "model", "index_spread_bp"}
        return [fit.model_dump(mode="json", include=fields) for fit in self.fits if pool in (None, fit.pool)]
