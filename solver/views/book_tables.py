"""The tables of a mark, and of the change between two."""

from collections.abc import Iterator

from solver.schema import MarkResult
from solver.schema.comparison import Comparison
from solver.views.price_tables import ERRORS, NAMES_SHOWN, largest_of, of_fit, of_parameters
from solver.views.records import Record, Records
from solver.views.tables import TRANCHE, Block, Column, Table, amount, estimate, number, words

_POSITION = words("Position", "label")


def labelled(positions: list[Record]) -> list[Record]:
    """A position without a label goes by its place, from 0."""
    return [position | {"label": position["label"] or f"#{at}"} for at, position in enumerate(positions)]


def largest(records: list[Record], key: str, count: int) -> list[Record]:
    return sorted(records, key=lambda record: -abs(record[key]))[:count]


def _total(records: Records) -> Record:
    return records["totals"][0] | {"label": "Total"}


def _status(usual: str) -> Column:
    return Column("Status", lambda row: None if row.get("status", usual) == usual else row["status"], is_words=True)


def of_mark(mark: MarkResult, records: Records) -> Iterator[Block]:
    label = f" ({mark.label})" if mark.label else ""
    yield f"Mark of {mark.valuation_date}{label}. {ERRORS}"
    quotes = records["fits"]
    for fit in mark.fits:
        yield of_fit(f"Fit to {fit.maturity}", fit, [quote for quote in quotes if quote["maturity"] == fit.maturity])
    yield of_parameters(records["parameters"])

    positions = labelled(records["positions"])
    terms = (TRANCHE, words("Maturity", "maturity"), words("Side", "side"), _status("live"))
    prices = (number("Notional", "notional"), number("Coupon", "coupon_bp", "g"))
    columns = (_POSITION, *terms, *prices, estimate("Upfront (%)", "upfront", 100))
    title = "Positions, with the coupon in bp and the protection buyer's upfront"
    yield Table(title, columns, positions, is_detail=True)
    hedge = amount("Index hedge", "index_hedge", "index_hedge_error")
    values = (_POSITION, amount("Value", "value"), number("Accrued", "accrued"), amount("CS01", "cs01"), hedge)
    yield Table("Values for the holder; the hedge is index protection to buy", values, positions, _total(records))

    names = records["names"]
    figures = (words("Name", "name"), amount("CS01", "cs01"), amount("Jump to default", "jump_to_default"))
    title = f"Names, by the book's jump to default{largest_of(len(names))}"
    yield Table(title, figures, largest(names, "jump_to_default", NAMES_SHOWN), is_detail=True)


def of_comparison(comparison: Comparison, records: Records) -> Iterator[Block]:
    yield f"From the mark of {comparison.date_before} to that of {comparison.date_after}. {ERRORS}"
    positions, total = labelled(records["positions"]), _total(records)

    def change(key: str) -> tuple[Column, ...]:
        return number("Before", f"{key}_before"), number("After", f"{key}_after"), amount("Change", f"{key}_change")

    yield Table("Clean value for the holder", (_POSITION, TRANCHE, _status("held"), *change("value")), positions, total)
    columns = (_POSITION, *change("cs01"), number("Change in hedge", "index_hedge_change"))
    yield Table("CS01, and the index protection to buy", columns, positions, total)
