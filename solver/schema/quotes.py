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

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._require_one_of("upfront", "spread_bp")
        bid, ask = self.sides
        if bid > ask:
            field = "spread_bp" if self.upfront is None else "upfront"
            raise refusal(((field,), f"The bid {bid:g} is above the ask {ask:g}: write [bid, ask]"))
        return self

    @property
    def sides(self) -> tuple[float, float]:
        """The bid and the ask, which are equal for a single number."""
        given = self.spread_bp if self.upfront is None else self.upfront
        assert given is not None
        return (given[0], given[1]) if isinstance(given, tuple) else (given, given)
