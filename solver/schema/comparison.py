"""The change between two marks. Amounts are in currency, and seen by the holder."""

from datetime import date
from typing import Literal

from solver.schema.base import Output
from solver.schema.results import Estimate, Notice
from solver.schema.shown import Shown


class Change(Output):
    """A position's or the book's figures in both marks. Where a position is in only one, it counts as 0 in the other.

    A change's error takes the two marks as independent. On the same seed, the true error may be smaller.
    """

    value_before: Estimate | None
    value_after: Estimate | None
    value_change: Estimate
    cs01_before: Estimate | None
    cs01_after: Estimate | None
    cs01_change: Estimate
    accrued_change: float
    index_hedge_change: float


class PositionChange(Change):
    """One position, under its later terms."""

    label: str | None
    attach: float
    detach: float
    maturity: date
    side: Literal["buy", "sell"]
    notional: float
    status: Literal["held", "amended", "new", "closed", "matured", "wiped_out"]
    """`amended`: its notional, or under the same label another of its terms, is not what it was."""


class Comparison(Shown):
    """Two marks, by position and in total."""

    date_before: date
    date_after: date
    positions: list[PositionChange]
    """In the later mark's order, and then those that were closed."""
    totals: Change
    warnings: list[Notice]
