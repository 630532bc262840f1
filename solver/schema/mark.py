"""A mark: a book of positions, valued and hedged on the day's quotes."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.schema.base import Number, Output, refusal
from solver.schema.fields import Date, Label, Maturity
from solver.schema.model import Model
from solver.schema.options import RiskAccuracy
from solver.schema.portfolio import Portfolio
from solver.schema.quotes import Fitted, Quote
from solver.schema.requests import JobRequest, Slice
from solver.schema.results import CalibrationResult, Estimate, JobResult, Notice
from solver.schema.timing import Discounting

MAX_POSITIONS = 5_000
MAX_QUOTES = 200
MAX_MATURITIES = 500
FIRST_GUESS = {"rho": 0.2, "volatility": 0.2}
"""The model from which a fit starts, where the request has none."""


class MarketQuote(Quote, Slice, home="a mark's quotes[]"):
    """A tranche's market price at one maturity."""

    maturity: Maturity
    """A date, or a tenor such as `5Y`."""


class Position(Slice, home="a mark's positions[]"):
    """Protection bought or sold on one tranche. The index is the tranche from 0 to 1."""

    label: Label | None = None
    """A name for it, kept as text."""
    maturity: Maturity
    """A date, or a tenor such as `5Y`."""
    notional: Annotated[Number, Field(gt=0, le=1e15)]
    """Original notional, in currency."""
    side: Literal["buy", "sell"]
    """Whether protection is bought or sold."""


class MarkRequest(JobRequest, home="the top level of a mark request"):
    """The day's names, rates and quotes, and the positions to value on them."""

    valuation_date: Date
    """The day of the mark, as YYYY-MM-DD."""
    holidays: Annotated[tuple[Date, ...], Field(max_length=10_000)] = ()
    """Dates that are no business days."""
    portfolio: Portfolio
    """The pool. Unless it has a `pool_size`, that is its number of `names`; or 125, where it has no `names`."""
    rate: Discounting
    """A flat, continuously compounded rate as a fraction, or a curve."""
    quotes: Annotated[tuple[MarketQuote, ...], Field(max_length=MAX_QUOTES)] = ()
    """Tranche quotes. The model is fitted to those of each maturity."""
    positions: Annotated[tuple[Position, ...], Field(min_length=1, max_length=MAX_POSITIONS)]
    """The book."""
    model: Model | None = None
    """With quotes, the first guess and all that is not fitted. Without them, the model to value the book on."""
    fit: Fitted | None = None
    """The parameters to fit. If absent: ρ and the jumps, and the basis where the quotes span the pool."""
    risk_accuracy: RiskAccuracy = RiskAccuracy()
    """The error to reach on the CS01s and the jumps to default."""

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if not self.quotes and self.model is None:
            raise refusal((("quotes",), "Give tranche quotes to fit the model to, or a model"))
        if not self.quotes and self.fit:
            raise refusal((("fit",), "There are no quotes to fit"))
        if self.fit and "volatility" in self.fit and self.model and self.model.volatility is None:
            raise refusal((("model", "volatility"), "To fit the volatility, give a first guess of it in place of mu"))
        return self


class MaturityFit(CalibrationResult):
    """The calibration to one maturity's quotes."""

    maturity: date
    """That maturity."""


class PositionResult(Output):
    """A position's value and hedge. Amounts are in currency, and seen by its holder."""

    label: str | None
    """As requested."""
    attach: float
    """As requested."""
    detach: float
    """As requested."""
    maturity: date
    """The last day of protection."""
    coupon_bp: float
    """As requested, in basis points."""
    notional: float
    """As requested."""
    side: Literal["buy", "sell"]
    """As requested."""
    status: Literal["live", "matured", "wiped_out"]
    """All the figures of a position that is not live are 0."""
    remaining_notional: float
    """The notional that past defaults have left."""
    fit: int | None
    """The entry of `fits` that it is valued on; null where nothing was fitted, or it is not live."""
    upfront: Estimate
    """As for a tranche: per unit of remaining notional, and seen by the protection buyer."""
    par_spread_bp: Estimate | None
    """The coupon that makes the upfront 0, in basis points; null with no annuity left."""
    value: Estimate
    """Its clean value."""
    accrued: float
    """Coupon accrued since the last coupon date, which a buyer owes. The dirty value is `value` + `accrued`."""
    cs01: Estimate
    """The change in `value` for 1 bp more on every name, with the model held."""
    index_hedge: float
    """The notional of index protection to buy, at this maturity, so that `cs01` is 0. Negative: sell it."""
    index_hedge_error: float
    """Its root-mean-square error."""
    index_coupon_bp: float
    """That hedge's coupon, in basis points: the one that `portfolio.index` is quoted at, or else the position's own."""
    warnings: list[Notice]
    """Why this position's figures may mislead."""


class NameFigure(Estimate):
    """An amount for one name."""

    index: int
    """The name's position in the portfolio, from 0."""
    name: str | None
    """Its label."""


class Totals(Output):
    """The whole book, in currency. Errors come from the paths that the positions share, and so do not simply add."""

    value: Estimate
    """The clean value."""
    accrued: float
    """The sum of the positions' `accrued`."""
    cs01: Estimate
    """The change in `value` for 1 bp more on every name."""
    index_hedge: float
    """The sum of the positions' `index_hedge`."""
    name_cs01: list[NameFigure]
    """The change in `value` for 1 bp more on one name, for every name in the portfolio's order."""
    jump_to_default: list[NameFigure]
    """The gain if one name defaults now, payouts included, for every name in the portfolio's order."""


class MarkResult(JobResult):
    """A book's values and hedges, and the fits that they rest on."""

    label: str | None
    """As requested."""
    valuation_date: date
    """As requested."""
    fits: list[MaturityFit]
    """One for each quoted maturity, the earliest first."""
    positions: list[PositionResult]
    """In the request's order."""
    totals: Totals
    """The whole book."""

    def headline(self) -> str:
        return f"value {round(self.totals.value.value):,}, CS01 {round(self.totals.cs01.value):,}"
