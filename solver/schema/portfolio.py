"""The pool's names, and their market."""

import gc
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from solver.schema.base import MOST_PROBLEMS, NO_COERCION, Input, Number, refusal
from solver.schema.fields import Distance, Label, Maturity, Recovery, Spread
from solver.schema.spread_curve import MAX_TENORS, SpreadCurve

MAX_NAMES = 10_000
RESIDUAL_BUCKET = "Residual"
SIMM_BUCKETS = (*map(str, range(1, 13)), RESIDUAL_BUCKET)

Coupon = Annotated[Number, Field(ge=0, le=1e5)]
Upfront = Annotated[Number, Field(ge=-2, lt=1)]
Price = Annotated[Number, Field(gt=0, le=300)]


def _not_negligible(weight: float) -> float:
    if weight < 1e-12:
        raise ValueError("Input should be 1e-12 or more: leave the name out")
    return weight


def _simm_bucket(given: object) -> str:
    text = f"{given:g}" if isinstance(given, float) else str(given).strip().capitalize()
    if text not in SIMM_BUCKETS:
        raise ValueError("Input should be a bucket from 1 to 12, or Residual")
    return text


SimmBucket = Annotated[str, BeforeValidator(_simm_bucket, json_schema_input_type=int | str)]


class Name(Input, home="portfolio.names[]"):
    """One constituent."""

    name: Label | None = None
    """A label, kept as text."""
    x0: Distance | None = None
    """Distance to default today, in yearly standard deviations. Give this, or one of the next four."""
    spread_bp: Spread | None = None
    """Spread of its five-year CDS, in basis points: a par spread, or with a coupon an ISDA quoted spread."""
    spreads_bp: SpreadCurve | None = None
    """Such spreads, in basis points, by tenor or maturity date, as in `{"1Y": 14.3, "5Y": 38.8}`."""
    upfront: Upfront | None = None
    """Clean upfront of its five-year CDS at its coupon, as a fraction of notional. Positive: the buyer pays."""
    price: Price | None = None
    """The same as a price: 100 × (1 - upfront)."""
    coupon_bp: Coupon | None = None
    """Its CDS's fixed coupon, in basis points; the portfolio's if absent."""
    recovery: Recovery | None = None
    """Recovery as a fraction of notional; the portfolio's if absent."""
    weight: Annotated[Number, Field(gt=0, le=1e15), AfterValidator(_not_negligible)] = 1.0
    """Size relative to the other names, in any unit."""
    sector: Label | None = None
    """Its sector, by which a scenario can move it."""
    isin: Label | None = None
    """The ISIN that stands for the issuer in the CRIF. If absent, the CRIF has its label."""
    simm_bucket: SimmBucket | None = None
    """Its bucket for qualifying credit in ISDA SIMM: 1 to 12, or `Residual`. If absent, the CRIF has `Residual`."""

    @model_validator(mode="after")
    def _one_quality(self) -> Self:
        self._require_one_of("x0", "spread_bp", "spreads_bp", "upfront", "price")
        if self.x0 is not None and self.coupon_bp is not None:
            raise refusal((("coupon_bp",), "It goes with a spread, an upfront or a price, not with x0"))
        return self


class IndexQuote(Input, home="portfolio.index[]"):
    """The market's price of the 0-100% tranche, to one maturity."""

    maturity: Maturity
    """A date, or a tenor such as `5Y`, which rolls on 20 March and 20 September."""
    spread_bp: Spread | None = None
    """In basis points: a par spread, or with a coupon an ISDA quoted spread. Give this, `upfront` or `price`."""
    upfront: Upfront | None = None
    """Clean upfront at the coupon, as a fraction of the surviving notional. Positive: the buyer pays."""
    price: Price | None = None
    """The same as a price: 100 × (1 - upfront)."""
    coupon_bp: Coupon | None = None
    """The index's fixed coupon, in basis points; the portfolio's if absent."""
    recovery: Recovery | None = None
    """The recovery that turns a quoted spread into an upfront: if absent, the one that all names share, or else the
    portfolio's."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._require_one_of("spread_bp", "upfront", "price")
        return self


class Portfolio(Input, home="portfolio"):
    """The names that are alive today: one `x0`, `spread_bp` or `spreads_bp` for all, or `names`."""

    x0: Distance | None = None
    """Every name's distance to default today, in yearly standard deviations."""
    spread_bp: Spread | None = None
    """Every name's five-year CDS spread, in basis points: a par spread, or with a coupon an ISDA quoted spread."""
    spreads_bp: SpreadCurve | None = None
    """Every name's spreads, in basis points, by tenor or maturity date, as in `{"1Y": 14.3, "5Y": 38.8}`."""
    names: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_NAMES)] | None = None
    """The constituents."""
    recovery: Recovery = 0.4
    """Recovery, as a fraction of notional, of the names that have none of their own."""
    coupon_bp: Coupon | None = None
    """The fixed coupon, in basis points, of the names and index quotes that have none of their own."""
    pool_size: Annotated[int, Field(ge=1, le=MAX_NAMES), NO_COERCION] | None = None
    """The number of surviving names, in place of the large-pool limit. If `names` lists that many, and at most 1,000
    (fewer beyond 180 periods), they are priced one by one; otherwise as that many equal names."""
    index_spread_bp: Spread | None = None
    """Scale all spreads by one factor so that the 0-100% tranche has this par spread, in basis points."""
    index: Annotated[tuple[IndexQuote, ...], Field(min_length=1, max_length=MAX_TENORS)] | None = None
    """Index quotes, each with its own maturity, which the pool is made to reprice. In place of `index_spread_bp`."""
    realised_loss: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Loss from past defaults, as a fraction of the original pool."""
    realised_recovery: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Amount recovered from past defaults, as a fraction of the original pool."""

    @field_validator("names", mode="wrap")
    @classmethod
    def _without_collecting(cls, names: object, validate: ValidatorFunctionWrapHandler) -> object:
        """10,000 new objects set off full garbage collections, which find nothing and take longer than the checks."""
        if not (isinstance(names, list | tuple) and len(names) > MAX_NAMES // 10 and gc.isenabled()):
            return validate(names)
        gc.disable()
        try:
            return validate(names)
        finally:
            gc.enable()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_one_of("x0", "spread_bp", "spreads_bp", "names")
        if self.index and self.index_spread_bp is not None:
            raise refusal((("index_spread_bp",), "Give index or index_spread_bp, not both"))
        if self.coupon_bp is None:
            self._require_coupons()
        elif self.x0 is not None and not self.index:
            raise refusal((("coupon_bp",), "It goes with a spread, an upfront or a price, not with x0"))
        if self.realised_loss + self.realised_recovery > 1 - 1e-9:
            raise refusal((("realised_loss",), "With realised_recovery it leaves no pool: their sum should be below 1"))
        return self

    def __hash__(self) -> int:
        """From a few names: every batch of a job looks its request up, and 10,000 names take long to hash."""
        return hash(
            (self.x0, self.spread_bp, self.spreads_bp, self.index, self.names and self.names[:: MAX_NAMES // 50])
        )

    def _require_coupons(self) -> None:
        cause = "An upfront or a price needs its coupon: give coupon_bp here or on the portfolio"
        quotes: dict[str, tuple[Name | IndexQuote, ...]] = {"names": self.names or (), "index": self.index or ()}
        faults = [
            ((field, at, "coupon_bp"), cause)
            for field, items in quotes.items()
            for at, quote in enumerate(items)
            if quote.coupon_bp is None and (quote.upfront is not None or quote.price is not None)
        ]
        if faults:
            raise refusal(*faults[:MOST_PROBLEMS])
