"""How a position is named and described, in every table that has one to a row."""

from collections.abc import Sequence

from solver.views.records import Record, Records
from solver.views.tables import Column, underlying, words

POSITION = words("Position", "label")
IDENTITY = words("Id", "id"), words("Book", "book"), words("Counterparty", "counterparty")


def labelled(positions: Sequence[Record]) -> list[Record]:
    """A position without a label goes by its id, or else by its place, from 0."""
    return [position | {"label": label(position, at)} for at, position in enumerate(positions)]


def label(position: Record, place: int) -> str:
    return position["label"] or position["id"] or f"#{place}"


def total_of(records: Records) -> Record:
    return records["totals"][0] | {"label": "Total"}


def terms(position: Record) -> str:
    coupon = "" if position.get("coupon_bp") is None else f" at {position['coupon_bp']:g} bp"
    size = f"{position['notional'] / 1e6:,.6g}m"
    identity = "".join(f"; {field} {position[field]}" for field in ("book", "counterparty") if position.get(field))
    return f"{position['side']} {size} {underlying(position)}{coupon} to {position['maturity']}{identity}"


def ids(rows: Sequence[Record]) -> list[Column]:
    """A column for them, if any position goes by another name."""
    return [IDENTITY[0]] if any(row["id"] not in (None, row["label"]) for row in rows) else []


def status(rows: Sequence[Record], usual: str) -> list[Column]:
    """A column for it, if any is not the usual one."""
    column = Column("Status", lambda row: row.get("status", "").replace("_", " "), is_words=True)
    return [column] if any(row["status"] != usual for row in rows) else []


def currencies(rows: Sequence[Record], usual: str | None) -> list[Column]:
    """A column for them, if any is not the one that the table's note gives."""
    return [words("Currency", "currency")] if any(row.get("currency") not in (None, usual) for row in rows) else []
