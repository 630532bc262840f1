"""How a position is named and described, in every table that has one to a row."""

from collections.abc import Sequence

from solver.views.records import Record, Records
from solver.views.tables import Column, underlying, words

POSITION = words("Position", "label")


def labelled(positions: Sequence[Record]) -> list[Record]:
    """A position without a label goes by its place, from 0."""
    return [position | {"label": position["label"] or f"#{at}"} for at, position in enumerate(positions)]


def total_of(records: Records) -> Record:
    return records["totals"][0] | {"label": "Total"}


def terms(position: Record) -> str:
    coupon = "" if position.get("coupon_bp") is None else f" at {position['coupon_bp']:g} bp"
    size = f"{position['notional'] / 1e6:,.6g}m"
    return f"{position['side']} {size} {underlying(position)}{coupon} to {position['maturity']}"


def status(usual: str) -> Column:
    def cell(position: Record) -> str | None:
        return None if position.get("status", usual) == usual else position["status"].replace("_", " ")

    return Column("Status", cell, is_words=True)


def currencies(rows: Sequence[Record], usual: str | None) -> list[Column]:
    """A column for them, if any is not the one that the table's note gives."""
    return [words("Currency", "currency")] if any(row.get("currency") not in (None, usual) for row in rows) else []
