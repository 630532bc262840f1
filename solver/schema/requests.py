"""The requests. One model serves the API, the library and the command line."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal

MAX_NAMES = 10_000
MAX_TRANCHES = 100
MAX_YEARS = 30
MAX_DRIFT = 10
MAX_JUMP_NAMES = 250
MAX_NAME_CS01S = 100_000
DEFAULT_BUDGET = 4e11


def _iso_date(value: object) -> object:
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("Input should be a date such as 2025-03-28")


def _plausible_date(day: date) -> date:
    if not 1990 <= day.year <= 2150:
        raise ValueError("The year should be between 1990 and 2150")
    return day


def _tenor(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(r"[0-9]{1,3}[YyMm]", text):
        raise ValueError("Input should be a date such as 2030-06-20 or a tenor such as 5Y; or use maturity_years")
    return text.upper()


def _not_negligible(weight: float) -> float:
    if weight < 1e-12:
        raise ValueError("Input should be 1e-12 or more: leave the name out")
    return weight


def _maturity_form(value: object) -> str:
    return "<as date>" if isinstance(value, date) or "-" in str(value) else "<as tenor>"


def _name_form(value: object) -> str:
    return "<as label>" if isinstance(value, str) else "<as index>"


def _rate_form(value: object) -> str:
    return "<as curve>" if isinstance(value, dict | ZeroCurve) else "<as number>"


Date = Annotated[date, BeforeValidator(_iso_date), AfterValidator(_plausible_date)]
Maturity = Annotated[
    Annotated[Date, Tag("<as date>")] | Annotated[str, BeforeValidator(_tenor), Tag("<as tenor>")],
    Discriminator(_maturity_form),
]
Distance = Annotated[Number, Field(ge=1e-4, le=200)]
Spread = Annotated[Number, Field(gt=0, le=1e7)]
Recovery = Annotated[Number, Field(ge=0, lt=1)]
Rate = Annotated[Number, Field(ge=-0.2, le=0.5)]
Label = Annotated[str, Field(max_length=200)]
NameKey = Annotated[
    Annotated[int, Field(ge=0), NO_COERCION, Tag("<as index>")] | Annotated[Label, Tag("<as label>")],
    Discriminator(_name_form),
]
Measure = Literal["cs01", "delta", "correlation01", "recovery01", "rate01", "name_cs01", "jump_to_default"]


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


class ZeroCurve(Input):
    """Zero rates at pillars, in any order. Forwards are flat between pillars, and zero rates flat outside them."""

    times: Annotated[tuple[Annotated[Number, Field(ge=0, le=100)], ...], Field(min_length=1, max_length=500)]
    """Pillars, in years (ACT/365) from today."""
    zero_rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=500)]
    """The continuously compounded zero rate to each pillar, as a fraction."""

    @model_validator(mode="after")
    def _one_rate_a_pillar(self) -> Self:
        if len(self.times) != len(self.zero_rates):
            raise refusal((("zero_rates",), f"{len(self.zero_rates)} rates for {len(self.times)} times"))
        for index, time in enumerate(self.times):
            if time in self.times[:index]:
                raise refusal((("times", index), f"The pillar {time:g} is given twice"))
        return self


class Schedule(Input, home="schedule"):
    """`maturity_years` for textbook legs, or `valuation_date` and `maturity` for market legs."""

    maturity_years: Annotated[Number, Field(gt=0, le=MAX_YEARS)] | None = None
    """Years to maturity: a whole number of periods."""
    payments_per_year: Annotated[int, Field(ge=1, le=12), NO_COERCION] = 4
    """Periods a year. Market legs are always quarterly."""
    valuation_date: Date | None = None
    """The trade date, as YYYY-MM-DD."""
    maturity: Maturity | None = None
    """A date, or a tenor such as `5Y` or `6M`, which rolls on 20 March and 20 September."""

    @model_validator(mode="after")
    def _one_kind_of_legs(self) -> Self:
        self._require_one_of("maturity_years", "maturity")
        if self.maturity_years is not None:
            periods = self.maturity_years * self.payments_per_year
            if self.valuation_date is not None:
                raise refusal((("valuation_date",), "It goes with maturity (market legs), not with maturity_years"))
            if round(periods) < 1 or abs(periods - round(periods)) > 1e-3:
                cause = (
                    f"It makes {periods:g} periods at {self.payments_per_year} a year, and should make a whole number"
                )
                raise refusal((("maturity_years",), cause))
        elif self.valuation_date is None:
            raise refusal((("valuation_date",), "Market legs need it: a price never depends on today's date"))
        elif self.payments_per_year != 4:
            raise refusal((("payments_per_year",), "Market legs are quarterly"))
        return self


class Tranche(Input, home="tranches[]"):
    """A slice of the pool's loss."""

    attach: Annotated[Number, Field(ge=0, lt=1)]
    """Where its losses start, as a fraction of the original pool."""
    detach: Annotated[Number, Field(gt=0, le=1)]
    """Where its losses end, as a fraction of the original pool."""
    coupon_bp: Annotated[Number, Field(ge=0, le=1e7)] = 0.0
    """Running coupon, in basis points a year."""
    notional: Annotated[Number, Field(gt=0, le=1e15)] | None = None
    """Original notional in currency. With it, the result also has `amounts`."""

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.detach - self.attach < 0.999e-6:
            raise refusal((("detach",), f"detach should be above attach ({self.attach:g}), by 1e-6 or more"))
        return self


class Accuracy(Input, home="accuracy"):
    """Each protection leg's root-mean-square error, bias included, is to be at most max(abs, rel × value)."""

    abs: Annotated[Number, Field(ge=0, le=1)] = 1e-4
    """Per unit of tranche notional."""
    rel: Annotated[Number, Field(ge=0, le=1)] = 2e-3
    """As a fraction of the leg."""
    budget: Annotated[Number, Field(ge=1, le=1e15)] = DEFAULT_BUDGET
    """Most work to do, in node-steps. One core does about 5e9 a second."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.abs == 0 and self.rel == 0:
            raise refusal((("abs",), "abs and rel are both 0: at least one should be above 0"))
        return self


class Numerics(Input, home="numerics"):
    """How to compute. What is absent is chosen for the problem, and shown in the result's `settings`."""

    seed: Annotated[int, Field(ge=0, lt=2**63), NO_COERCION] = 0
    """Equal requests with equal seeds give equal results."""
    theta: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The scheme's θ: how implicit the drift is."""
    sigma: Annotated[Number, Field(ge=-2, le=1)] = -1.0
    """The scheme's σ: how implicit the mean of the Itô term is."""
    stretch: Annotated[Number, Field(ge=0.4, le=1)] | None = None
    """Nodes are evenly spaced in x^stretch. 0.5 if absent; 1, the uniform mesh, with payment-date monitoring."""
    sampling: Literal["sobol", "plain"] = "sobol"
    """`sobol`: scrambled Sobol' points with importance sampling. `plain`: independent paths, as in the paper."""
    match_expected_loss: StrictBool | None = None
    """Scale each level's losses so that their mean is the closed form. If absent, as a rule on with `sobol`."""
    initial_data: Literal["cubic", "hat"] = "cubic"
    """Put names on the mesh with hat functions, or with hat functions corrected for curvature."""
    precision: Literal["mixed", "double"] = "mixed"
    """`mixed` uses single precision on the levels where the tolerance allows it."""
    x_max: Annotated[Number, Field(ge=0.1, le=500)] | None = None
    """The far end of the domain, in yearly standard deviations."""
    intervals: Annotated[int, Field(ge=4, le=1024), NO_COERCION] | None = None
    """Mesh intervals between 0 and `x_max` on the coarsest level."""
    steps_per_period: Annotated[int, Field(ge=1, le=256), NO_COERCION] | None = None
    """Equal time steps in each payment period on the coarsest level."""


class PricingRequest(Input, home="the request itself"):
    """Tranches on one pool, all priced on the same paths."""

    model: Model
    """The model's parameters."""
    portfolio: Portfolio
    """The pool."""
    rate: Annotated[
        Annotated[Rate, Tag("<as number>")] | Annotated[ZeroCurve, Tag("<as curve>")], Discriminator(_rate_form)
    ]
    """A flat, continuously compounded rate as a fraction, or a zero curve."""
    schedule: Schedule
    """The payments."""
    tranches: Annotated[tuple[Tranche, ...], Field(min_length=1, max_length=MAX_TRANCHES)]
    """The tranches, which may overlap."""
    accuracy: Accuracy = Accuracy()
    """The error to reach, and the work allowed."""
    numerics: Numerics = Numerics()
    """The numerical method's options."""


class RiskAccuracy(Input):
    """A measure's error is to be at most max(abs, rel × size). For `cs01`, the size is the tranche's own value.

    The other measures change sign somewhere in the structure, so their size is never below a multiple of the largest
    tranche's: `correlation_floor` for `correlation01`, 0.5 for `jump_to_default`, and 2.5 for the rest.
    """

    abs: Annotated[Number, Field(gt=0, le=1)] = 2e-6
    """Per unit of tranche notional."""
    rel: Annotated[Number, Field(ge=0, le=1)] = 0.02
    """As a fraction of the measure's size."""
    correlation_floor: Annotated[Number, Field(ge=0, le=1)] = 0.12
    """With 0, every `correlation01` is good to `rel` of itself, which is very dear where it is near 0."""


class RiskRequest(PricingRequest, home="a risk request"):
    """A pricing request, and the sensitivities wanted."""

    measures: Annotated[tuple[Measure, ...], Field(min_length=1, max_length=7)] | None = None
    """The measures to compute; all if absent."""
    jump_to_default_names: Annotated[tuple[NameKey, ...], Field(min_length=1, max_length=MAX_JUMP_NAMES)] | None = None
    """Whose default to price, by label or by position from 0; the name nearest to default if absent."""
    risk_accuracy: RiskAccuracy = RiskAccuracy()
    """The error to reach on the measures."""

    @model_validator(mode="after")
    def _names_have_a_measure(self) -> Self:
        if self.jump_to_default_names and self.measures and "jump_to_default" not in self.measures:
            raise refusal((("jump_to_default_names",), "It has no effect unless measures includes jump_to_default"))
        return self


class Quote(Input):
    """A tranche's market price."""

    upfront: Annotated[Number, Field(ge=-2, le=1.5)] | None = None
    """Clean upfront at the tranche's `coupon_bp`, as a fraction of its remaining notional."""
    spread_bp: Spread | None = None
    """Par spread, in basis points."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._require_one_of("upfront", "spread_bp")
        return self


class QuotedTranche(Tranche, home="a calibration's tranches[]"):
    """A tranche, and its market price if it has one."""

    quote: Quote | None = None
    """The price to fit. A tranche without one is only priced."""


class CalibrationRequest(PricingRequest, home="a calibration request"):
    """A pricing request with quotes. Its `model` is the first guess."""

    tranches: Annotated[tuple[QuotedTranche, ...], Field(min_length=1, max_length=20)]
    """The tranches, at least one of them with a quote."""
    fit: Annotated[tuple[Literal["rho", "volatility"], ...], Field(min_length=1, max_length=2)] = ("rho",)
    """The parameters to fit: `["rho"]` or `["rho", "volatility"]`."""
    implied_correlations: StrictBool = True
    """Also find implied and base correlations. Without them the job is several times quicker."""

    @model_validator(mode="after")
    def _fittable(self) -> Self:
        if self.fit.count("rho") != 1:
            raise refusal((("fit",), 'It should be ["rho"] or ["rho", "volatility"]'))
        if "volatility" in self.fit and self.model.volatility is None:
            raise refusal((("model", "volatility"), "To fit the volatility, give a first guess of it in place of mu"))
        if sum(tranche.quote is not None for tranche in self.tranches) < len(self.fit):
            raise refusal((("tranches",), f"Fitting {' and '.join(self.fit)} needs {len(self.fit)} or more quotes"))
        return self
