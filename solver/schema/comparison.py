"""The change between two marks, or between two pricings. Amounts are in currency, and seen by the holder."""

from datetime import date
from typing import Literal

from pydantic import Field

from solver.schema.base import Output
from solver.schema.book_results import PositionTerms
from solver.schema.results import Estimate, Notice
from solver.schema.shown import Shown

LEFT_OUT = "coupons, default payments and the cash for trades: tranchery explain counts them"

PositionStatus = Literal["held", "amended", "new", "closed", "matured", "wiped_out"]


class PairedPosition(PositionTerms):
    """A position of either mark, under its later terms."""

    status: PositionStatus
    """`amended`: its notional, or under the same id or label another of its terms, is not what it was."""


class Change(Output):
    """A position's or the book's figures in both marks. Where a position is in only one, it counts as 0 in the other.

    Where a figure is the same for each unit of notional in both marks, so is its noise, which then cancels. Otherwise
    the two are taken as independent; on the same seed the true error may be smaller.
    """

    value_before: Estimate | None
    """The clean value in the earlier mark."""
    value_after: Estimate | None
    """That in the later one."""
    value_change: Estimate
    """The later less the earlier."""
    cs01_before: Estimate | None
    """The CS01 in the earlier mark."""
    cs01_after: Estimate | None
    """That in the later one."""
    cs01_change: Estimate
    """The later less the earlier."""
    accrued_change: float
    """The change in the accrued coupon."""
    index_hedge_change: float
    """The change in `index_hedge`."""
    index_hedge_change_error: float = 0.0
    """Its root-mean-square error."""
    market_cs01_before: Estimate | None = None
    """The market CS01 in the earlier mark."""
    market_cs01_after: Estimate | None = None
    """That in the later one."""
    market_cs01_change: Estimate | None = None
    """The later less the earlier; null where an earlier release saved either mark."""
    default_payment: float | None = None
    """What the defaults in between paid the holder, which is not in `value_change`. It is null where there were none,
    and where a mark that an earlier release saved does not tell."""


class PositionChange(PairedPosition, Change):
    """One position, under its later terms and in its pool's currency."""

    coupon_bp: float | None = None  # type: ignore[assignment]
    """As requested, in basis points; null in a comparison that an earlier release saved."""


class DefaultBetween(Output):
    """A name that defaulted between the two marks."""

    pool: str | None
    """Its pool, as the earlier mark calls it; null in a mark without `pools`."""
    name: str | None
    """Its label; null where the pool's names have none."""
    recovery: float | None
    """What it recovered; null where an earlier release saved either mark."""


class ParameterChange(Output):
    """One parameter of the model."""

    name: str
    """Its place in `model`, such as `rho` or `jumps[0].intensity`."""
    pool: str | None
    """For marks: the fit's pool."""
    maturity: date | None
    """For marks: the fit's maturity."""
    before: float | None
    """Null where the earlier model has no such parameter."""
    after: float | None
    """Null where the later one has none."""
    change: float | None
    """The later less the earlier."""


class Comparison(Shown):
    """Two marks' clean values and hedges, by position and in total."""

    date_before: date
    """The earlier mark's valuation date."""
    date_after: date
    """The later one's."""
    positions: list[PositionChange]
    """In the later mark's order, and then those that were closed."""
    totals: Change
    """The whole book."""
    warnings: list[Notice]
    """What may mislead."""
    currency: str | None = None
    """That of `totals`."""
    leaves_out: str = LEFT_OUT
    """What a change in clean value does not count."""
    new_defaults: list[DefaultBetween] = Field(default_factory=list)
    """The names that defaulted in between."""
    parameters: list[ParameterChange] = Field(default_factory=list)
    """Those of the fits."""


class TrancheChange(Output):
    """One tranche in two pricings. A change is null where it is in only one."""

    attach: float
    """As requested."""
    detach: float
    """As requested."""
    coupon_bp: float
    """The later coupon, in basis points."""
    coupon_bp_before: float | None
    """The earlier one, in basis points."""
    upfront_before: Estimate | None
    """In the earlier pricing."""
    upfront_after: Estimate | None
    """In the later one."""
    upfront_change: Estimate | None
    """The later less the earlier."""
    par_spread_bp_before: Estimate | None
    """In the earlier pricing, in basis points."""
    par_spread_bp_after: Estimate | None
    """In the later one, in basis points."""
    par_spread_bp_change: Estimate | None
    """The later less the earlier, in basis points."""
    risk: dict[str, Estimate | None]
    """The same three for each measure that both have, such as `cs01_before`, `cs01_after` and `cs01_change`."""


class PriceComparison(Shown):
    """Two pricings, risk jobs or calibrations, by tranche."""

    tranches: list[TrancheChange]
    """In the later one's order, and then those that only the earlier has."""
    parameters: list[ParameterChange]
    """Those of the models."""
    warnings: list[Notice]
    """What may mislead."""
