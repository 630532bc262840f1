"""The parts of a mark's result. Amounts are in currency, and seen by the holder.

A field that is null by default is absent from the marks that an earlier release saved.
"""

from datetime import date
from typing import Literal

from pydantic import Field

from solver.schema.base import Output
from solver.schema.results import CalibrationResult, Estimate, LossDistribution, Notice

# The tenors of ISDA SIMM.
SPREAD_TENORS = "1Y", "2Y", "3Y", "5Y", "10Y"
RATE_TENORS = "2W", "1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y"


class MaturityFit(CalibrationResult):
    """The calibration to one maturity's quotes."""

    maturity: date
    """That maturity."""
    pool: str | None = None
    """The pool's name; null in a mark without `pools`."""
    index_spread_bp: float | None = None
    """The index's spread at which it was fitted, in basis points: the quotes' reference level, if they have one."""
    market_factor: float = 1.0
    """The factor of the market move from there to the level of the mark."""


class FitShare(Output):
    """A fit's part in a position's figures."""

    fit: int
    """The entry of `fits`."""
    weight: float
    """Its weight."""


class PositionCopula(Output):
    """A position as a dealer's Gaussian copula has it, from the interpolated base correlations."""

    upfront: float
    """Per unit of remaining notional, and seen by the protection buyer."""
    delta: float | None
    """The index notional that hedges each unit, for a common factor on all spreads with the base correlations held."""


class BaseCorrelationRisk(Output):
    """The copula's change in value for 0.01 more on one quoted base correlation."""

    pool: str | None
    """The pool that is quoted; null in a mark without `pools`."""
    maturity: date
    """The quoted maturity."""
    detach: float
    """The quoted strike."""
    value: float
    """The change."""


class TenorRisk(Output):
    """The copula's change in value for 1 bp more at one tenor of a curve."""

    tenor: str
    """Such as `5Y`."""
    value: float
    """The change."""


class NameTenorRisk(TenorRisk):
    """The same for one name's spread."""

    index: int
    """As in `name_cs01`."""
    name: str | None
    """Its label."""


class HolderRisk(Output):
    """One position's `tenor_cs01`, split by name. A large book has one of these for each counterparty instead."""

    position: int | None
    """The entry of `positions`; null where a counterparty's positions are netted."""
    counterparty: str | None
    """As requested."""
    currency: str | None
    """That of the values."""
    names: list[int]
    """The places in the pool's portfolio of the names that it has risk to."""
    values: list[list[float]]
    """For each of those names, the risks at 1Y, 2Y, 3Y, 5Y and 10Y."""


class RateTenorRisk(TenorRisk):
    """The same for one currency's zero rate, with the spreads held. In `totals` it is in the book's currency."""

    currency: str | None
    """That of the curve; null in a mark that names no currency."""


class ModelRange(Output):
    """The least and the greatest value, over several priors that all meet the quotes."""

    low: float
    """The least."""
    high: float
    """The greatest."""


class Sensitivities(Output):
    """Those of a mark's `measures`. One that was not asked for is null."""

    correlation01: Estimate | None = None
    """The change in value for 0.01 more correlation."""
    recovery01: Estimate | None = None
    """The change in value for 0.01 more recovery on every name, with the spreads held."""
    rate01: Estimate | None = None
    """The change in value for 1 bp more on every zero rate, with the spreads held."""
    jump01: Estimate | None = None
    """The change in value for 1% more on every jump's intensity, with the spreads held."""
    base_correlation01: list[BaseCorrelationRisk] | None = None
    """The dealers' risk to each quoted base correlation."""
    tenor_rate01: list[RateTenorRisk] | None = None
    """The dealers' risk to the zero rate at each tenor."""
    model_range: ModelRange | None = None
    """The part of the value's uncertainty that no quote removes."""


class PositionTerms(Output):
    """What a position is."""

    label: str | None
    """As requested."""
    id: str | None = None
    """As requested."""
    book: str | None = None
    """As requested."""
    counterparty: str | None = None
    """As requested."""
    pool: str | None = None
    """Its pool's name; null in a mark without `pools`."""
    name: str | None = None
    """The name on which it is a CDS; null for a tranche."""
    attach: float | None
    """As requested; null for a single name."""
    detach: float | None
    """As requested; null for a single name."""
    maturity: date
    """The last day of protection."""
    coupon_bp: float
    """As requested, in basis points."""
    notional: float
    """As requested."""
    side: Literal["buy", "sell"]
    """As requested."""
    currency: str | None = None
    """That of its amounts, which is its pool's."""


class PositionResult(Sensitivities, PositionTerms):
    """A position's value and hedges."""

    status: Literal["live", "matured", "wiped_out"]
    """All the figures of a position that is not live are 0."""
    remaining_notional: float
    """The notional that past defaults have left."""
    fit: int | None
    """The entry of `fits` that it rests on most; null where it rests on none."""
    blend: list[FitShare] = Field(default_factory=list)
    """All the fits that it rests on: two, between quoted maturities."""
    tied: bool = False
    """Whether its value is tied to quotes: the tranches', the index's or its name's own."""
    upfront: Estimate
    """As for a tranche: per unit of remaining notional, and seen by the protection buyer."""
    model_upfront: Estimate | None = None
    """The same before it is tied: the fitted model's own."""
    par_spread_bp: Estimate | None
    """The coupon that makes the upfront 0, in basis points; null with no annuity left."""
    value: Estimate
    """Its clean value."""
    accrued: float
    """Coupon accrued since the last coupon date, which a buyer owes. The dirty value is `value` + `accrued`."""
    market_cs01: Estimate | None = None
    """The change in `value` for the market move that widens the index by 1 bp, at this maturity."""
    market_delta: Estimate | None = None
    """The index notional with the same `market_cs01`, for each unit of its own. Both are remaining notionals."""
    cs01: Estimate
    """The change in `value` for 1 bp more on every name, with the model held."""
    index_hedge: float
    """The notional of index protection to buy, at this maturity, so that `cs01` is 0. Negative: sell it."""
    index_hedge_error: float
    """Its root-mean-square error."""
    index_coupon_bp: float
    """That hedge's coupon, in basis points: the one that `portfolio.index` is quoted at, or else the position's own."""
    tenor_cs01: list[TenorRisk] | None = None
    """The dealers' risk to the spreads of all names at each tenor, if it is among the mark's `measures`."""
    copula: PositionCopula | None = None
    """The dealers' figures; null where there are no base correlations."""
    warnings: list[Notice]
    """Why this position's figures may mislead."""


class NameFigure(Estimate):
    """An amount for one name."""

    index: int
    """The name's position in the portfolio, from 0. Over several pools, its position in this list."""
    name: str | None
    """Its label."""


class Totals(Sensitivities):
    """A book, or one pool of it. Errors come from the paths that the positions share, and so do not simply add."""

    value: Estimate
    """The clean value."""
    accrued: float
    """The sum of the positions' `accrued`."""
    market_cs01: Estimate | None = None
    """The sum of the positions' `market_cs01`."""
    cs01: Estimate
    """The change in `value` for 1 bp more on every name."""
    index_hedge: float
    """The notional of index protection to buy, to `index_hedge_maturity`, so that `cs01` is 0."""
    index_hedge_error: float | None = None
    """Its root-mean-square error."""
    index_hedge_maturity: date | None = None
    """That of the positions with the most CS01; null where none is live."""
    index_hedge_pool: str | None = None
    """That hedge's index, in whose currency its notional is."""
    index_hedge_coupon_bp: float | None = None
    """That hedge's coupon, in basis points."""
    name_cs01: list[NameFigure]
    """The change in `value` for 1 bp more on one name, for every name in the portfolio's order."""
    jump_to_default: list[NameFigure]
    """The gain if one name defaults now, payouts included, for every name in the portfolio's order."""
    tenor_cs01: list[NameTenorRisk] | None = None
    """The dealers' risk to each name's spread at each tenor, if it is among the mark's `measures`."""


class BookResult(Output):
    """The positions of one trading book together, in the mark's currency. With several books, errors are bounds."""

    name: str | None
    """The positions' `book`; null for those that have none."""
    value: Estimate
    """The clean value."""
    accrued: float
    """The sum of the positions' `accrued`."""
    market_cs01: Estimate
    """The sum of the positions' `market_cs01`."""


class Hedge(Output):
    """The index trade that makes `market_cs01` 0, for one pool and maturity and the pools that are like it."""

    pool: str | None
    """The index's pool, in whose currency the notional is."""
    maturity: date
    """The last day of protection."""
    coupon_bp: float
    """The one that the index is quoted at, in basis points; or else that of the largest position."""
    notional: Estimate
    """The original notional of protection to buy. Negative: sell it."""


class QuoteHedge(Output):
    """A quoted instrument's part in the hedge that best offsets the book's losses."""

    pool: str | None
    """Its pool, in whose currency the notional is."""
    attach: float
    """As quoted."""
    detach: float
    """As quoted."""
    maturity: date
    """The last day of protection."""
    coupon_bp: float
    """That of the quote, in basis points: for a quoted spread, the spread."""
    notional: float
    """The original notional of protection to buy. Negative: sell it."""


class PoolResult(Output):
    """One pool's part of the book, and what moved its inputs."""

    name: str | None
    """As requested; null in a mark without `pools`."""
    currency: str | None
    """That of its `totals`."""
    fx: float
    """What one unit of that is worth in the book's currency."""
    like: str | None
    """The pool whose fit it takes."""
    tied: bool
    """Whether its tranches are tied to quotes. A bespoke pool's never are."""
    maturity: date | None
    """That of its largest positions, which the next three are for; null where none is live."""
    index_spread_bp: float | None
    """The level of the mark, in basis points: the index's spread, or else the one that the names' curves give."""
    index_factor: float | None
    """The factor on the names' spreads that takes them to the index's quote; null where there is no such quote."""
    basis: float | None
    """The further factor on all spreads that takes the index to its tranches' quotes."""
    totals: Totals
    """Its positions together."""
    loss_distribution: list[LossDistribution] | None = None
    """One for each payment up to its last quote or position, if it was asked for."""
    name_tenor_cs01: list[HolderRisk] | None = None
    """With the measure `tenor_cs01`: the risks to this pool's names, from which the CRIF's credit rows come."""
