"""The model's parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal
from solver.schema.fields import Date, Spread

MAX_DRIFT = 10
MAX_QUOTES = 200
MOST_CORRELATION = 0.999
MOST_INTENSITY = 10
LEAST_BASIS, MOST_BASIS = 0.1, 10


class Jump(Input, home="model.jumps[]"):
    """A kind of common jump, at which every name's distance to default falls by the same amount."""

    intensity: Annotated[Number, Field(ge=0, le=MOST_INTENSITY)]
    """The expected number of these jumps a year."""
    mean_size: Annotated[Number, Field(ge=0.01, le=100)]
    """The mean fall, in yearly standard deviations."""
    shape: Annotated[int, Field(ge=1, le=16), NO_COERCION] = 1
    """A fall is gamma-distributed with this shape, so its deviation is its mean over √shape; 1 is exponential."""


class SkewQuote(Input):
    """A tranche quote, in a form that gives a price on any market: the dealers' copula's, plus a residual."""

    maturity: Date
    """The last day of protection."""
    attach: Annotated[Number, Field(ge=0, lt=1)]
    """Where its losses start, as a fraction of the original pool."""
    detach: Annotated[Number, Field(gt=0, le=1)]
    """Where its losses end, as a fraction of the original pool."""
    coupon_bp: Annotated[Number, Field(ge=0, le=1e7)]
    """Its coupon, in basis points; for a quoted spread, that spread."""
    base_correlation: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """At its detachment. The top tranche has none, and nor has a quote that no correlation gives."""
    attach_correlation: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The base correlation at its attachment, if no other quote ends there. The model's prices bridge such a gap."""
    residual_bp: Annotated[Number, Field(ge=-1e9, le=1e9)] = 0.0
    """The quote less the copula's price, in basis points a year of a riskless coupon."""
    width: Annotated[Number, Field(gt=0, le=4)] | None = None
    """The misfit that it allows, as an upfront. Give this or `width_bp`."""
    width_bp: Spread | None = None
    """The same as a spread, in basis points."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._require_one_of("width", "width_bp")
        if self.detach <= self.attach:
            raise refusal((("detach",), f"detach should be above attach ({self.attach:g})"))
        return self


class Skew(Input):
    """What a joint model's paths are weighted to meet. A mark's fit makes it, and it carries to any market."""

    index_spread_bp: Spread
    """The pool's five-year spread, in basis points, at which the jumps have their stated intensities. They move in
    proportion to it."""
    recovery: Literal["fixed", "random"] = "fixed"
    """That of the copula in which the base correlations hold."""
    quotes: Annotated[tuple[SkewQuote, ...], Field(min_length=1, max_length=MAX_QUOTES)]
    """The tranche quotes of all maturities."""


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
    basis: Annotated[Number, Field(ge=LEAST_BASIS, le=MOST_BASIS)] = 1.0
    """A last factor on all spreads: the gap between an index and its own tranches. With a `skew`, the quotes give each
    maturity its basis, and this only reports that of one fit."""
    skew: Skew | None = Field(default=None, exclude_if=lambda skew: skew is None)
    """It makes this the joint model: the other fields are then the prior, whose paths are weighted to meet it."""

    @model_validator(mode="after")
    def _one_drift(self) -> Self:
        self._require_one_of("mu", "volatility")
        return self
