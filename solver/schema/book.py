"""The parts of a mark's request: pools, their quotes, and positions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.schema.base import Input, Number, Output, refusal
from solver.schema.fields import Currency, Label, Maturity, Spread
from solver.schema.model import MAX_QUOTES as MAX_QUOTES
from solver.schema.model import Model
from solver.schema.portfolio import Portfolio, Price
from solver.schema.quotes import Fitted, Quote
from solver.schema.requests import Slice, check_width
from solver.schema.timing import Discounting, Holidays


class MarketQuote(Quote, Slice, home="a mark's quotes[]"):
    """A tranche's market price at one maturity."""

    maturity: Maturity
    """A date, or a tenor such as `5Y`."""
    ref_spread_bp: Spread | None = None
    """The index's spread at which it was quoted, in basis points and in the convention of `portfolio.index`."""
    ref_price: Price | None = None
    """The same as a price, at the index's coupon."""

    @model_validator(mode="after")
    def _one_reference(self) -> Self:
        if self.ref_spread_bp is not None and self.ref_price is not None:
            raise refusal((("ref_price",), "Give ref_spread_bp or ref_price, not both"))
        return self


class EarlierFit(Input, home="a mark's fits[]"):
    """A fit from another mark, as `MarkResult.lent_fits` gives it. An entry of its `fits` serves as it is."""

    maturity: Maturity
    """The maturity whose quotes it was fitted to."""
    model: Model
    """The fitted model."""
    index_spread_bp: Spread | None = None
    """The index's spread at which it was fitted, in basis points. The market move takes it from there to this pool's
    level. If absent, it is taken as it is."""
    pool: Label | None = None
    """The pool that it was fitted to. Among the fits of several pools, a pool takes those of its own name."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_result(cls, data: object) -> object:
        fields = dict(data) if isinstance(data, Output) else data
        if isinstance(fields, dict) and {"tranches", "fit"} <= fields.keys():
            return {field: fields[field] for field in cls.model_fields if field in fields}
        return data


class Position(Input, home="a mark's positions[]"):
    """Protection bought or sold on a tranche, or on one name. The index is the tranche from 0 to 1."""

    attach: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """Where its losses start, as a fraction of the original pool."""
    detach: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Where its losses end, as a fraction of the original pool."""
    coupon_bp: Annotated[Number, Field(ge=0, le=1e7)] = 0.0
    """Running coupon, in basis points a year."""
    label: Label | None = None
    """A name for it, kept as text."""
    id: Annotated[Label, Field(min_length=1)] | None = None
    """Your own identifier of the trade, which no other position has. It pairs positions between two marks."""
    book: Label | None = None
    """The trading book that holds it, for the subtotals of `books`."""
    counterparty: Label | None = None
    """Who it is with. The CRIF has one portfolio for each."""
    maturity: Maturity
    """A date, or a tenor such as `5Y`."""
    notional: Annotated[Number, Field(gt=0, le=1e15)]
    """Original notional, in its pool's currency."""
    side: Literal["buy", "sell"]
    """Whether protection is bought or sold."""
    pool: Label | None = None
    """The `name` of its pool. It may be left out where there is only one."""
    name: Label | None = None
    """In place of `attach` and `detach`: the label of the pool's name on which it is a CDS."""
    traded_upfront: Annotated[Number, Field(ge=-2, le=1.5)] | None = None
    """The clean upfront that the buyer paid, as a fraction. An explanation counts it when the position is new, or its
    notional has changed."""

    @model_validator(mode="after")
    def _one_underlying(self) -> Self:
        missing = [field for field in ("attach", "detach") if getattr(self, field) is None]
        if self.name is not None and len(missing) < 2:
            raise refusal((("name",), "Give a name for a CDS, or attach and detach for a tranche, but not both"))
        if self.name is None and missing:
            raise refusal(*(((field,), "Field required, unless the position has a name") for field in missing))
        if self.attach is not None and self.detach is not None:
            check_width(self.attach, self.detach)
        return self


MarketQuotes = Annotated[tuple[MarketQuote, ...], Field(max_length=MAX_QUOTES)]
EarlierFits = Annotated[tuple[EarlierFit, ...], Field(max_length=MAX_QUOTES)]


class PoolRequest(Input, home="a mark's pools[]"):
    """An index or a bespoke pool, and its market. What it leaves out is the mark's."""

    name: Annotated[Label, Field(min_length=1)]
    """What positions and results call it."""
    portfolio: Portfolio
    """Its names, and the index's quotes."""
    quotes: MarketQuotes = ()
    """Its tranche quotes."""
    like: Label | None = None
    """In place of quotes: the pool whose fit it takes, at its own spreads."""
    fits: EarlierFits = ()
    """Fits from another mark, to value on where there are no quotes. With `by_maturity`, searches start from them."""
    model: Model | None = None
    """With quotes, the prior; or, with `by_maturity`, the first guess. Without quotes, the model to value on."""
    fit: Fitted | None = None
    """The parameters to fit."""
    rate: Discounting | None = None
    """A flat, continuously compounded rate as a fraction, or a curve."""
    holidays: Holidays | None = None
    """Dates that are no business days."""
    currency: Currency | None = None
    """That of its positions."""

    @model_validator(mode="after")
    def _one_source_of_a_model(self) -> Self:
        if self.like is not None and (others := [f for f in ("quotes", "fits", "model", "fit") if getattr(self, f)]):
            raise refusal((("like",), f"Give like or {others[0]}, not both: with like, the fit is the other pool's"))
        if self.fit and not self.quotes:
            raise refusal((("fit",), "There are no quotes to fit"))
        return self
