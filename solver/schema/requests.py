"""The requests, and every part of one by name. One model serves the API, the library and the command line."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal, with_parts
from solver.schema.fields import Elasticity, Label
from solver.schema.model import MAX_DRIFT, Jump, Model
from solver.schema.options import DEFAULT_BUDGET, Accuracy, Copula, Numerics, RiskAccuracy
from solver.schema.portfolio import MAX_NAMES, IndexQuote, Name, Portfolio
from solver.schema.quotes import Fitted, Quote
from solver.schema.timing import MAX_YEARS, Discounting, Schedule, ZeroCurve

__all__ = [
    "DEFAULT_BUDGET",
    "MAX_DRIFT",
    "MAX_JUMP_NAMES",
    "MAX_NAMES",
    "MAX_NAME_CS01S",
    "MAX_TRANCHES",
    "MAX_YEARS",
    "Accuracy",
    "CalibrationRequest",
    "IndexQuote",
    "JobRequest",
    "Jump",
    "Measure",
    "Model",
    "Name",
    "Numerics",
    "Portfolio",
    "PricingRequest",
    "Quote",
    "QuotedTranche",
    "RiskAccuracy",
    "RiskRequest",
    "Schedule",
    "Slice",
    "Tranche",
    "ZeroCurve",
]

MAX_TRANCHES = 100
MAX_QUOTED_TRANCHES = 20
MAX_JUMP_NAMES = 250
MAX_NAME_CS01S = 100_000


def _name_form(value: object) -> str:
    return "<as label>" if isinstance(value, str) else "<as index>"


NameKey = Annotated[
    Annotated[int, Field(ge=0), NO_COERCION, Tag("<as index>")] | Annotated[Label, Tag("<as label>")],
    Discriminator(_name_form),
]
Measure = Literal[
    "market_cs01",
    "market_delta",
    "cs01",
    "delta",
    "correlation01",
    "recovery01",
    "rate01",
    "jump01",
    "name_cs01",
    "jump_to_default",
]


class Slice(Input, home="tranches[]"):
    """A slice of the pool's loss, and its coupon."""

    attach: Annotated[Number, Field(ge=0, lt=1)]
    """Where its losses start, as a fraction of the original pool."""
    detach: Annotated[Number, Field(gt=0, le=1)]
    """Where its losses end, as a fraction of the original pool."""
    coupon_bp: Annotated[Number, Field(ge=0, le=1e7)] = 0.0
    """Running coupon, in basis points a year."""

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        check_width(self.attach, self.detach)
        return self


def check_width(attach: float, detach: float) -> None:
    if detach - attach < 0.999e-6:
        raise refusal((("detach",), f"detach should be above attach ({attach:g}), by 1e-6 or more"))


class Tranche(Slice, home="tranches[]"):
    """A tranche to price."""

    notional: Annotated[Number, Field(gt=0, le=1e15)] | None = None
    """Original notional in currency. With it, the result also has `amounts`."""


class JobRequest(Input, home="the request itself"):
    """What every kind of request has."""

    label: Label | None = None
    """A name for the job, kept as text. Lists of jobs show it."""
    accuracy: Accuracy = Accuracy()
    """The error to reach, and the work allowed."""
    numerics: Numerics = Numerics()
    """The numerical method's options."""

    @model_validator(mode="before")
    @classmethod
    def _with_parts(cls, data: object) -> object:
        return with_parts(data) if isinstance(data, dict) else data


class PricingRequest(JobRequest, home="the top level of a pricing request"):
    """Tranches on one pool, all priced on the same paths."""

    model: Model
    """The model's parameters."""
    portfolio: Portfolio
    """The pool."""
    rate: Discounting
    """A flat, continuously compounded rate as a fraction, or a zero curve."""
    schedule: Schedule
    """The payments."""
    tranches: Annotated[tuple[Tranche, ...], Field(min_length=1, max_length=MAX_TRANCHES)]
    """The tranches, which may overlap."""
    loss_distribution: StrictBool = False
    """Also estimate the distribution of the pool's loss at each payment."""

    @model_validator(mode="after")
    def _distribution_is_offered(self) -> Self:
        if self.loss_distribution and isinstance(self, RiskRequest | CalibrationRequest):
            raise refusal((("loss_distribution",), "Only a pricing or a mark gives it: price the model to have it"))
        return self


class RiskRequest(PricingRequest, home="a risk request"):
    """A pricing request, and the sensitivities wanted."""

    measures: Annotated[tuple[Measure, ...], Field(min_length=1, max_length=10)] | None = None
    """The measures to compute; all if absent."""
    jump_to_default_names: Annotated[tuple[NameKey, ...], Field(min_length=1, max_length=MAX_JUMP_NAMES)] | None = None
    """Whose default to price, by label or by position from 0; the name nearest to default if absent."""
    risk_accuracy: RiskAccuracy = RiskAccuracy()
    """The error to reach on the measures."""
    jump_elasticity: Elasticity = 1.0
    """In a market move, intensities take the factor on the spreads to this power."""

    @model_validator(mode="after")
    def _names_have_a_measure(self) -> Self:
        if self.jump_to_default_names and self.measures and "jump_to_default" not in self.measures:
            raise refusal((("jump_to_default_names",), "It has no effect unless measures includes jump_to_default"))
        return self


class QuotedTranche(Tranche, home="a calibration's tranches[]"):
    """A tranche, and its market price if it has one."""

    quote: Quote | None = None
    """The price to fit. A tranche without one is only priced."""


class CalibrationRequest(PricingRequest, home="a calibration request"):
    """A pricing request with quotes. Its `model` is the first guess."""

    tranches: Annotated[tuple[QuotedTranche, ...], Field(min_length=1, max_length=MAX_QUOTED_TRANCHES)]
    """The tranches, at least one of them with a quote."""
    fit: Fitted = ("rho",)
    """The parameters to fit, of `rho`, `volatility`, `jumps` and `basis`."""
    implied_correlations: StrictBool = True
    """Also find implied and base correlations. Without them the job is several times quicker."""
    copula: Copula = Copula()
    """The dealers' convention for base correlations and deltas."""

    @model_validator(mode="after")
    def _fittable(self) -> Self:
        if "volatility" in self.fit and self.model.volatility is None:
            raise refusal((("model", "volatility"), "To fit the volatility, give a first guess of it in place of mu"))
        needed = max(len({"rho", "volatility"} & set(self.fit)), 1)
        if sum(tranche.quote is not None for tranche in self.tranches) < needed:
            raise refusal((("tranches",), f"Fitting {' and '.join(self.fit)} needs {needed} or more quotes"))
        return self
