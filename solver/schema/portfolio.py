"""The pool's names, and their market."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal
from solver.schema.fields import Distance, Label, Recovery, Spread

MAX_NAMES = 10_000


def _not_negligible(weight: float) -> float:
    if weight < 1e-12:
        raise ValueError("Input should be 1e-12 or more: leave the name out")
    return weight


class Name(Input, home="portfolio.names[]"):
    """One constituent."""

    name: Label | None = None
    """A label, kept as text."""
    x0: Distance | None = None
    """Distance to default today, in yearly standard deviations. Give this or `spread_bp`."""
    spread_bp: Spread | None = None
    """Par spread of its five-year CDS, in basis points."""
    recovery: Recovery | None = None
    """Recovery as a fraction of notional; the portfolio's if absent."""
    weight: Annotated[Number, Field(gt=0, le=1e15), AfterValidator(_not_negligible)] = 1.0
    """Size relative to the other names, in any unit."""

    @model_validator(mode="after")
    def _one_quality(self) -> Self:
        self._require_one_of("x0", "spread_bp")
        return self


class Portfolio(Input, home="portfolio"):
    """The names that are alive today: one `x0` for all, one `spread_bp` for all, or `names`."""

    x0: Distance | None = None
    """Every name's distance to default today, in yearly standard deviations."""
    spread_bp: Spread | None = None
    """Every name's five-year CDS par spread, in basis points."""
    names: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_NAMES)] | None = None
    """The constituents."""
    recovery: Recovery = 0.4
    """Recovery, as a fraction of notional, of the names that have none of their own."""
    pool_size: Annotated[int, Field(ge=1, le=MAX_NAMES), NO_COERCION] | None = None
    """Price this many equal, surviving names in place of the large-pool limit."""
    index_spread_bp: Spread | None = None
    """Scale all spreads by one factor so that the 0-100% tranche has this par spread, in basis points."""
    realised_loss: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Loss from past defaults, as a fraction of the original pool."""
    realised_recovery: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Amount recovered from past defaults, as a fraction of the original pool."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_one_of("x0", "spread_bp", "names")
        if self.realised_loss + self.realised_recovery > 1 - 1e-9:
            raise refusal((("realised_loss",), "With realised_recovery it leaves no pool: their sum should be below 1"))
        return self
