"""What if: a move of the market, and what it does to a book."""

from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer, model_validator

from solver.schema.base import NO_COERCION, Input, Number, Output, refusal
from solver.schema.fields import Label, Maturity
from solver.schema.portfolio import MAX_NAMES
from solver.schema.results import Estimate

MAX_SCENARIOS = 500
MAX_POSITION_CHANGES = 200_000
"""Scenarios × positions: a result with that many changes is about 30 MB of JSON."""


class Default(Input, home="scenarios[].defaults[]"):
    """A name that defaults today, in every pool that holds it."""

    name: Label
    """Its label."""
    recovery: Annotated[Number, Field(ge=0, le=1)] | None = None
    """What it recovers, as a fraction; its own recovery if absent."""


class Scenario(Input, home="a mark's scenarios[]"):
    """Changes that are applied together."""

    label: Label
    """A name for it, kept as text."""
    spread_factor: Annotated[Number, Field(ge=0.01, le=100)] | None = None
    """The factor on spreads."""
    spread_add_bp: Annotated[Number, Field(ge=-1e5, le=1e5)] | None = None
    """In its place, what is added to spreads, in basis points. For a whole pool, it is the market move that adds this
    to the index, at each position's maturity."""
    pool: Label | None = None
    """The pool whose spreads or base correlations move; all if absent."""
    names: Annotated[tuple[Label, ...], Field(min_length=1, max_length=MAX_NAMES)] | None = None
    """The names whose spreads move; all if absent."""
    sector: Label | None = None
    """The sector whose spreads move; all if absent."""
    defaults: Annotated[tuple[Default, ...], Field(max_length=MAX_NAMES)] = ()
    """Names that default today."""
    base_correlation_add: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    """What is added to the dealers' base correlations, as a fraction. It needs the joint model."""
    detach: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The quoted detachment whose base correlation moves; all if absent."""
    maturity: Maturity | None = None
    """The quoted maturity whose base correlations move, as a date or a tenor; all if absent."""
    rho_add: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    """What is added to our model's own correlation, as a fraction."""
    jump_factor: Annotated[Number, Field(ge=0, le=100)] = 1.0
    """The factor on every jump's intensity, with the spreads held."""
    recovery_add: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    """What is added to every recovery, as a fraction, with the spreads held."""
    rate_add_bp: Annotated[Number, Field(ge=-2000, le=2000)] = 0.0
    """What is added to every zero rate, in basis points, with the spreads held."""
    days: Annotated[int, Field(ge=0, le=11_000), NO_COERCION] = 0
    """The calendar days that pass, with the spread to each maturity date held."""

    @model_validator(mode="after")
    def _one_move(self) -> Self:
        if self.spread_factor is not None and self.spread_add_bp is not None:
            raise refusal((("spread_add_bp",), "Give spread_factor or spread_add_bp, not both"))
        if not self.moves_spreads:
            for field in *["pool"] * (not self.base_correlation_add), "names", "sector":
                if getattr(self, field) is not None:
                    raise refusal(((field,), "It says whose spreads move, so give spread_factor or spread_add_bp too"))
        for field in "detach", "maturity":
            if getattr(self, field) is not None and "base_correlation_add" not in self.model_fields_set:
                raise refusal(((field,), "It says which base correlations move, so give base_correlation_add too"))
        return self

    @property
    def moves_spreads(self) -> bool:
        return self.spread_factor is not None or self.spread_add_bp is not None


class ScenarioResult(Output):
    """What a scenario gains for the holder."""

    label: str
    """As requested."""
    change: Estimate
    """The book's change in dirty value, plus `cash`, in the book's currency."""
    cash: float
    """The part of that which is coupons and default payments."""
    positions: list[Estimate]
    """Each position's change, with its cash, in the request's order and in its pool's currency."""
    scenario: Scenario
    """What was applied."""

    @field_serializer("positions", mode="wrap")
    def _as_a_list(self, positions: list[Estimate], serialize: SerializerFunctionWrapHandler) -> Any:
        """In a worker they may be a sequence that makes each on demand."""
        return serialize(list(positions))
