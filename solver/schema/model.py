"""The model's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.schema.base import NO_COERCION, Input, Number

MAX_DRIFT = 10


class Jump(Input, home="model.jumps[]"):
    """A kind of common jump, at which every name's distance to default falls by the same amount."""

    intensity: Annotated[Number, Field(ge=0, le=10)]
    """The expected number of these jumps a year."""
    mean_size: Annotated[Number, Field(ge=0.01, le=100)]
    """The mean fall, in yearly standard deviations."""
    shape: Annotated[int, Field(ge=1, le=16), NO_COERCION] = 1
    """A fall is gamma-distributed with this shape, so its deviation is its mean over √shape; 1 is exponential."""


class Model(Input, home="model"):
    """A name's distance to default follows dX = μ dt + √(1-ρ) dW + √ρ dM - dJ, and the name defaults at 0."""

    rho: Annotated[Number, Field(ge=0, lt=1)]
    """Correlation between any two names, as a fraction."""
    mu: Annotated[Number, Field(ge=-MAX_DRIFT, le=MAX_DRIFT)] | None = None
    """Drift of the distance to default between jumps, a year. Give this or `volatility`."""
    volatility: Annotated[Number, Field(ge=0.005, le=2)] | None = None
    """Asset volatility s, as a fraction a year. Then μ = r/s - s/2, with r the zero rate to maturity."""
    monitoring: Literal["continuous", "payment_dates"] = "continuous"
    """When defaults are looked for: at all times, or only at the end of each period."""
    jumps: Annotated[tuple[Jump, ...], Field(max_length=4)] = ()
    """The kinds of common jump, which make up J. The paper's model has none."""
    basis: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    """A last factor on all spreads: the gap between an index and its own tranches."""

    @model_validator(mode="after")
    def _one_drift(self) -> Self:
        self._require_one_of("mu", "volatility")
        return self
