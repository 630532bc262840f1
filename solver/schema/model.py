"""The model's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.schema.base import Input, Number

MAX_DRIFT = 10


class Model(Input, home="model"):
    """A name's distance to default follows dX = μ dt + √(1-ρ) dW + √ρ dM, and the name defaults at 0."""

    rho: Annotated[Number, Field(ge=0, lt=1)]
    """Correlation between any two names, as a fraction."""
    mu: Annotated[Number, Field(ge=-MAX_DRIFT, le=MAX_DRIFT)] | None = None
    """Drift of the distance to default, a year. Give this or `volatility`."""
    volatility: Annotated[Number, Field(ge=0.005, le=2)] | None = None
    """Asset volatility s, as a fraction a year. Then μ = r/s - s/2, with r the zero rate to maturity."""
    monitoring: Literal["continuous", "payment_dates"] = "continuous"
    """When defaults are looked for: at all times, or only at the end of each period."""

    @model_validator(mode="after")
    def _one_drift(self) -> Self:
        self._require_one_of("mu", "volatility")
        return self
