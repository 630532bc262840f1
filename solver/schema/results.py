"""The results. They hold no clock time, so equal requests give equal results.

Legs, upfronts and their errors are per unit of remaining tranche notional, seen by the protection buyer.
"""

from datetime import date
from functools import cache
from typing import Literal

from pydantic import Field

from solver.schema.base import Output
from solver.schema.market_results import PortfolioResult as PortfolioResult
from solver.schema.market_results import ScheduleResult as ScheduleResult
from solver.schema.model import Jump, Model
from solver.schema.printing import plus_minus
from solver.schema.quotes import Quote
from solver.schema.shown import Shown


@cache
def _field_names(model: type[Output]) -> set[str]:
    return set(model.model_fields)


class Estimate(Output):
    """A number and its error."""

    value: float
    """The estimate."""
    std_error: float
    """Its statistical standard error."""
    bias: float
    """The estimated size of its discretisation error."""
    rmse: float
    """Its stated error: √(std_error² + bias²)."""

    def model_post_init(self, _: object) -> None:
        # A result can hold 125,000 of these, and each one's own set of the fields given would be a third of that.
        object.__setattr__(self, "__pydantic_fields_set__", _field_names(type(self)))

    def __float__(self) -> float:
        return self.value

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    def __str__(self) -> str:
        return plus_minus(self.value, self.rmse)

    def rounded(self) -> str:
        """The value alone, with the digits that its error supports."""
        return str(self).partition(" ± ")[0]

    def __format__(self, spec: str) -> str:
        """With a format such as `.2%`, the value alone."""
        return format(self.value, spec) if spec else str(self)


class Notice(Output):
    """Something that looks wrong, and what to change."""

    code: str
    """A stable name for programs."""
    message: str
    """The explanation for people."""


class TranchePrice(Output):
    """What a tranche is worth, per unit of its remaining notional."""

    attach: float
    """As requested: a fraction of the original pool."""
    detach: float
    """As requested: a fraction of the original pool."""
    coupon_bp: float
    """As requested: basis points a year."""
    protection_leg: Estimate
    """Present value of the default payments."""
    annuity: Estimate
    """Present value of a running coupon of 1 a year, in years; clean with market legs."""
    par_spread_bp: Estimate | None
    """The coupon that makes the upfront 0, in basis points; null with no annuity left."""
    upfront: Estimate
    """Protection less coupon × annuity. Positive: the buyer pays."""


class Amounts(Output):
    """A tranche's values in currency, for its `notional`."""

    remaining_notional: float
    """The notional that past defaults have left."""
    protection_leg: Estimate
    """Present value of the default payments."""
    upfront: Estimate
    """Clean upfront. Positive: the buyer pays."""
    accrued: float | None
    """Coupon accrued since the last coupon date; market legs only."""
    cash: float | None
    """Upfront less accrued, with the upfront's error; market legs only."""


class TranchePeriod(Output):
    """One period's share of a tranche's legs, per unit of remaining notional."""

    expected_notional: float
    """Expected outstanding fraction at the period's end."""
    protection: float
    """Present value of its default payments. They add up to the protection leg."""
    annuity: float
    """Present value of a coupon of 1 a year. They add up to the annuity plus the schedule's `accrued_fraction`."""


class TrancheResult(TranchePrice):
    """A tranche's price, and the figures behind it."""

    remaining: float
    """The fraction of its original notional that past defaults have left."""
    expected_loss: list[float]
    """Expected lost fraction of the remaining notional, at each payment."""
    expected_loss_error: list[float]
    """The root-mean-square error of each."""
    periods: list[TranchePeriod]
    """The legs by period, to reconcile with."""
    accrued: float | None
    """Coupon accrued since the last coupon date, as a fraction; market legs only."""
    cash: float | None
    """Upfront less accrued, as a fraction, with the upfront's error; market legs only."""
    amounts: Amounts | None
    """The same in currency, where the tranche has a `notional`."""


class Level(Output):
    """One level of the estimator. Lists have an entry a tranche, for the protection leg's correction."""

    level: int
    """0 is the coarsest; each further one halves the mesh width and quarters the time step."""
    nodes: int
    """Mesh nodes that are solved for."""
    steps: int
    """Time steps to maturity."""
    samples: int
    """N_l: the paths drawn."""
    cost: float
    """Work of one sample, in node-steps."""
    mean: list[float]
    """The correction's mean; on level 0, the leg itself."""
    variance: list[float]
    """V_l: the variance of one sample."""
    estimator_variance: list[float]
    """The variance of `mean`. With Sobol' points it is below V_l / N_l."""
    kurtosis: list[float]
    """Of one sample: 3 for a normal, and 0 where V_l is 0."""


class Rates(Output):
    """Fitted orders, as powers of 2 a level. Where the data cannot give one, it is the theoretical order."""

    alpha: float
    """How fast the corrections' means fall."""
    beta: float
    """How fast their variances fall."""
    gamma: float
    """How fast the cost of a sample grows."""


class Settings(Output):
    """Everything that was defaulted or derived. The request's fields of the same names explain them."""

    version: str
    """The solver's version."""
    rho: float
    """Correlation, as a fraction."""
    mu: float
    """Drift of the distance to default, a year."""
    jumps: list[Jump] = Field(default_factory=list)
    """The kinds of common jump."""
    basis: float = 1.0
    """The last factor on all spreads."""
    monitoring: Literal["continuous", "payment_dates"]
    """When defaults were looked for."""
    legs: Literal["textbook", "market"]
    """The legs' conventions."""
    pool: Literal["large_pool_limit", "finite"]
    """Whether this is the price for infinitely many names, or for `pool_size` of them."""
    pool_size: int | None
    """The number of names in a finite pool."""
    by_name: bool = False
    """Whether a finite pool was priced name by name, and not as equal names."""
    abs: float
    """Absolute tolerance, per unit of tranche notional."""
    rel: float
    """Relative tolerance, as a fraction."""
    budget: float
    """Work allowed, in node-steps."""
    seed: int
    """The seed of all paths."""
    theta: float
    """The scheme's θ."""
    sigma: float
    """The scheme's σ."""
    stretch: float
    """Nodes are evenly spaced in x^stretch."""
    sampling: Literal["sobol", "plain"]
    """How paths were drawn."""
    match_expected_loss: bool
    """Whether each level's mean loss was matched to the closed form."""
    initial_data: Literal["cubic", "hat"]
    """How names were put on the mesh."""
    precision: Literal["mixed", "double"]
    """Whether single precision was allowed."""
    x_min: float
    """The near end of the domain, in yearly standard deviations."""
    x_max: float
    """The far end of the domain, in yearly standard deviations."""
    intervals: int
    """Mesh intervals between 0 and `x_max` on the coarsest level."""
    steps: int
    """Time steps to maturity on the coarsest level."""


class Progress(Output):
    """How far a job has come."""

    fraction: float = 0.0
    """The share of the work that is done, from 0 to 1: a forecast."""
    stage: str = "starting"
    """What is being computed, in words."""
    estimate: list[TranchePrice] | None = None
    """The prices so far, once there are any."""
    model: Model | None = None
    """A calibration's current fit."""


class JobResult(Shown):
    """What every kind of result has."""

    converged: bool
    """False when the budget ran out first; the errors then say what was reached."""
    warnings: list[Notice]
    """What looks wrong, and what to change."""
    work: float
    """All the work done, in node-steps."""

    def headline(self) -> str:
        """Its main figure, in a few words."""
        raise NotImplementedError

    def final_progress(self) -> Progress:
        return Progress(fraction=1, stage="done")


class LossDistribution(Output):
    """The distribution of the pool's loss at the end of one period."""

    time: float
    """That end, in years from today."""
    payment_date: date | None
    """The day of the period's payment; null with textbook legs."""
    strikes: list[float]
    """Rising fractions of the original pool, from 0 to the most that it can lose."""
    exceeded: list[Estimate]
    """For each strike, the chance that the pool's loss, with its `realised_loss`, is above it."""


class ExpectationResult(JobResult):
    """The expected values of a payoff, and how they were reached."""

    values: list[Estimate]
    """One for each row that the payoff returns."""
    levels: list[Level]
    """The multilevel estimator. Its lists have an entry for each of `values`."""
    rates: Rates
    """Its fitted orders."""

    def headline(self) -> str:
        return str(self.values[0])


class PricingResult(JobResult):
    """Prices, their errors, and how they were reached."""

    tranches: list[TrancheResult]
    """In the request's order."""
    schedule: ScheduleResult
    """The periods."""
    portfolio: PortfolioResult
    """The pool, and its expected loss beside the closed form."""
    levels: list[Level]
    """The multilevel estimator of the prices."""
    rates: Rates
    """Its fitted orders."""
    settings: Settings
    """Everything that was defaulted or derived."""
    loss_distribution: list[LossDistribution] | None = None
    """One for each payment, if it was asked for."""

    def headline(self) -> str:
        first = self.tranches[0]
        points = f"{100 * first.attach:.6g}-{100 * first.detach:.6g}%"
        if first.coupon_bp or first.par_spread_bp is None:
            return f"{points}: {first.upfront.value:.2%} upfront"
        return f"{points}: {first.par_spread_bp.value:,.1f} bp"

    def final_progress(self) -> Progress:
        return Progress(fraction=1, stage="done", estimate=list(self.tranches))


class JumpToDefault(Estimate):
    """The gain if one name defaults now, payout included."""

    index: int
    """The name's position in the portfolio, from 0."""
    name: str | None
    """Its label."""
    recovery: float | None = None
    """What it is taken to recover, as a fraction. It is null in a result that an earlier release saved."""


class TrancheRisk(Output):
    """Changes in `upfront`, per unit of remaining tranche notional. A measure that was not asked for is null."""

    market_cs01: Estimate | None = None
    """For the market move that widens the index by 1 bp."""
    market_delta: Estimate | None = None
    """`market_cs01` over that of the index, at the same notional."""
    cs01: Estimate | None = None
    """For 1 bp more on every name."""
    delta: Estimate | None = None
    """`cs01` over that of the index, at the same notional and coupon."""
    correlation01: Estimate | None = None
    """For 0.01 more correlation."""
    recovery01: Estimate | None = None
    """For 0.01 more recovery on every name, with the spreads held."""
    rate01: Estimate | None = None
    """For 1 bp more on every zero rate, with the spreads held."""
    jump01: Estimate | None = None
    """For 1% more on every jump's intensity, with the spreads held; null for a model without jumps."""
    name_cs01: list[Estimate] | None = None
    """For 1 bp more on one name, for every name in the portfolio's order."""
    jump_to_default: list[JumpToDefault] | None = None
    """For the default of one name now, payout included."""


class RiskTranche(TrancheResult):
    """A tranche's price and sensitivities."""

    risk: TrancheRisk
    """Its sensitivities."""


class RiskResult(PricingResult):
    """A pricing result with sensitivities."""

    tranches: list[RiskTranche]  # type: ignore[assignment]  # frozen, so narrowing is safe
    """In the request's order."""


class QuoteCopula(Output):
    """A quote as the dealers' Gaussian copula has it."""

    base_correlation: float | None
    """At its detachment. It is null for the top tranche; and where there is none, a warning says why."""
    delta: float | None
    """The index notional that hedges each unit, for a common factor on all spreads with the base correlations held."""
    upfront: float | None = None
    """At its `coupon_bp`, from the base correlations. For the top tranche it is the index less the rest."""
    par_spread_bp: float | None = None
    """The same as a par spread, in basis points."""


class CalibratedTranche(TrancheResult):
    """A tranche's price at the best fit, and what its own quote implies. Without a quote, those are null."""

    misfit: float | None = None
    """Model less quote, as an upfront: a fraction of remaining notional."""
    misfit_error: float | None = None
    """Its root-mean-square error."""
    quote: Quote | None = None
    """As requested."""
    width: float | None = None
    """The misfit that the quote allows, as an upfront: half its bid-ask, or else the default width."""
    within_bid_ask: bool | None = None
    """Whether the misfit is within that."""
    implied_rho: list[float] | None = None
    """The correlations that reprice this quote alone: none, one or two."""
    implied_rho_error: list[float] | None = None
    """The uncertainty that the pricing error gives each."""
    base_rho: float | None = None
    """Our model's ρ for the 0-to-`detach` tranche, which is not the copula's. If null, a warning says why."""
    base_rho_error: float | None = None
    """The uncertainty that the pricing error gives it."""
    copula: QuoteCopula | None = None
    """The dealers' figures for the quote."""


class FittedParameter(Output):
    """One parameter of a fit, and how well it is determined."""

    name: str
    """Its place in `model`, such as `rho` or `jumps[0].intensity`."""
    value: float
    """Its best fit."""
    error: float
    """The uncertainty that the pricing error gives it."""
    low: float
    """About the least that it can be, with the others free, while the quotes stay within their widths."""
    high: float
    """About the most that it can be."""


class Fit(Output):
    """How well the best fit does. It minimises the sum of squared misfits."""

    rms_misfit: float
    """Root-mean-square misfit of the quoted tranches, as an upfront."""
    rho_error: float
    """The uncertainty that the pricing error gives the fitted correlation."""
    volatility_error: float | None
    """The same for the volatility, where it was fitted."""
    rms_widths: float | None = None
    """Root-mean-square misfit, in units of each quote's `width`."""
    within_bid_ask: bool | None = None
    """Whether every quote is met within its width."""
    parameters: list[FittedParameter] = Field(default_factory=list)
    """The parameters that were fitted. The joint model has none: it fits the weights of paths."""
    relative_entropy: float | None = None
    """For the joint model: how far the weights take it from its prior. Real markets give from 0.1 to about 1."""
    name_misfit: float | None = None
    """For the joint model: the most that a name's CDS under the weights misses its quote by, as a share of it."""


class CalibrationResult(PricingResult):
    """A pricing result at the best fit."""

    tranches: list[CalibratedTranche]  # type: ignore[assignment]  # frozen, so narrowing is safe
    """In the request's order."""
    model: Model
    """The best fit, ready for a pricing request."""
    fit: Fit
    """How well it does."""

    def headline(self) -> str:
        if self.model.skew:
            return f"joint model, misfit {self.fit.rms_misfit:.2%}"
        return f"ρ = {self.model.rho:.3f}{' with jumps' * bool(self.model.jumps)}, misfit {self.fit.rms_misfit:.2%}"

    def final_progress(self) -> Progress:
        return super().final_progress().model_copy(update={"model": self.model})
