"""A tranche's market price."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from solver.schema.base import Input, Number, refusal
from solver.schema.fields import Spread


def _quote_form(value: object) -> str:
    return "<as bid and ask>" if isinstance(value, list | tuple) else "<as number>"


def _fittable(fit: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(fit)) < len(fit) or fit == ("volatility",):
        raise ValueError(
            'It should be ["rho"], or name several parameters once each, as ["rho", "jumps", "basis"] does'
        )
    return fit


_Upfront = Annotated[Number, Field(ge=-2, le=1.5)]
_PAIR = Field(min_length=2, max_length=2)
UpfrontQuote = Annotated[
    Annotated[_Upfront, Tag("<as number>")] | Annotated[tuple[_Upfront, ...], _PAIR, Tag("<as bid and ask>")],
    Discriminator(_quote_form),
]
SpreadQuote = Annotated[
    Annotated[Spread, Tag("<as number>")] | Annotated[tuple[Spread, ...], _PAIR, Tag("<as bid and ask>")],
    Discriminator(_quote_form),
]
Fitted = Annotated[
    tuple[Literal["rho", "volatility", "jumps", "basis"], ...],
    Field(min_length=1, max_length=4),
    AfterValidator(_fittable),
]


class Quote(Input):
    """A tranche's market price: a number, or `[bid, ask]`."""

    upfront: UpfrontQuote | None = None
    """Clean upfront at the tranche's `coupon_bp`, as a fraction of its remaining notional."""
    spread_bp: SpreadQuote | None = None
    """Par spread, in basis points."""
    base_correlation: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """In place of either: the dealers' base correlation at its detachment, as a fraction. The quotes must then run from
    0 with no gap."""
    dealer_base_correlation: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The base correlation that a dealer shows beside the price, as a fraction. It is only shown beside ours."""
    dealer_delta: Annotated[Number, Field(ge=-1000, le=1000)] | None = None
    """The dealer's delta, likewise."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._require_one_of("upfront", "spread_bp", "base_correlation")
        bid, ask = self.sides
        if bid > ask:
            field = "spread_bp" if self.upfront is None else "upfront"
            raise refusal(((field,), f"The bid {bid:g} is above the ask {ask:g}: write [bid, ask]"))
        return self

    @property
    def sides(self) -> tuple[float, float]:
        """The bid and the ask, which are equal for a single number."""
        given = next(form for form in (self.upfront, self.spread_bp, self.base_correlation) if form is not None)
        return (given[0], given[1]) if isinstance(given, tuple) else (given, given)
