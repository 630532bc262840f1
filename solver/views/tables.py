"""A table for people, apart from any medium: columns that pick from records, and round what they pick."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Any, Self

from solver.schema.printing import ABSENT, plus_minus, printable, rounded, span
from solver.schema.report import Drawing, Heading, Headlines, Plot
from solver.views.records import Record

ERRORS = "Each ± is a root-mean-square error, bias included."


@dataclass(frozen=True)
class Column:
    heading: str
    cell: Callable[[Record], str | None]
    """None where the record has nothing for it."""
    is_words: bool = False


def _picking(key: str, show: Callable[[Any], str]) -> Callable[[Record], str | None]:
    return lambda record: None if record.get(key) is None else show(record[key])


def words(heading: str, key: str) -> Column:
    return Column(heading, _picking(key, str), is_words=True)


def number(heading: str, key: str, spec: str = "z,.0f", scale: float = 1) -> Column:
    return Column(heading, _picking(key, lambda value: format(value * scale, spec)))


def yes_no(heading: str, key: str) -> Column:
    return Column(heading, _picking(key, lambda truth: "yes" if truth else "NO"))


def estimate(heading: str, key: str, scale: float = 1, error: str | None = None, per: str | None = None) -> Column:
    """A value with its error, which is in `error` or else `key`_rmse, times `scale` and the record's `per`."""

    def cell(record: Record) -> str | None:
        factor = record.get(per) if per else 1
        if record.get(key) is None or factor is None:
            return None
        return plus_minus(record[key] * scale * factor, (record.get(error or f"{key}_rmse") or 0) * scale * factor)

    return Column(heading, cell)


def quoted(heading: str, key: str, decimals: int, scale: float = 1) -> Column:
    """An estimate that may be exact, as a tied price is. It then has the decimals that the market gives it."""
    usual, exact = estimate(heading, key, scale).cell, number(heading, key, f"z,.{decimals}f", scale).cell

    def cell(record: Record) -> str | None:
        is_exact = scale * (record.get(f"{key}_rmse") or 0) < 0.1 ** (decimals + 1)
        return exact(record) if is_exact else usual(record)

    return Column(heading, cell)


def money(value: float, error: float = 0) -> str:
    """An error below one unit is no reason to show more digits, unless the amount is small too."""
    is_small = 0.005 <= abs(value) < 100
    return rounded(value, 2 if is_small else 0) if error < (0.01 if is_small else 0.5) else plus_minus(value, error)


def amount(heading: str, key: str, error: str | None = None) -> Column:
    """An estimate in currency, or an exact sum."""

    def cell(record: Record) -> str | None:
        return None if record.get(key) is None else money(record[key], record.get(error or f"{key}_rmse") or 0)

    return Column(heading, cell)


def bare(column: Column) -> Column:
    """Rounded by its error, which is left out, for a table that would be too wide."""
    return replace(column, cell=lambda record: (cell := column.cell(record)) and cell.partition(" ± ")[0])


def underlying(record: Record) -> str | None:
    """A tranche's points, or a single name."""
    if record.get("attach") is not None:
        return span(record["attach"], record["detach"])
    return f"CDS on {record['name']}" if record.get("name") else None


TRANCHE = Column("Tranche", underlying, is_words=True)


def in_currency(currency: str | None) -> str:
    return f", in {currency}" if currency else ""


class Rank(Enum):
    MAIN = auto()
    DETAIL = auto()
    """A result's print leaves it out, and the page and a notebook fold it away."""
    APPENDIX = auto()
    """Only the page has it, folded away. Elsewhere its figures are in the frames and the workbook."""


@dataclass(frozen=True)
class Table:
    """A column that holds nothing is left out. The first one names the rows."""

    title: str
    columns: Sequence[Column]
    records: Sequence[Record]
    total: Record | None = None
    """A last row, which stays when the table is cut short."""
    _: KW_ONLY
    note: str = ""
    rank: Rank = Rank.MAIN
    aside: Callable[[Record], str | None] | None = None
    """Small print under a row's name, on the page."""
    drawing: Drawing | None = None
    extent: Callable[[Record], tuple[float, float]] | None = None
    """Where a row's bar starts and ends; or 0 and a gauge's reading, in widths."""
    verdict: tuple[str, bool] | None = None
    fit: int | None = None

    @property
    def caption(self) -> str:
        return f"{self.title}: {self.note}" if self.note else self.title

    def cut(self, most: int, whole: str = "to_frame()") -> Self:
        if len(self.records) <= most:
            return self
        note = f"{self.note} (the first {most:,} of {len(self.records):,}; {whole} has all)".lstrip()
        return replace(self, note=note, records=self.records[:most])

    def cells(self) -> list[tuple[Column, list[str]]]:
        """Each column with its cells, the heading first, free of control codes."""
        filled = []
        for column in self.columns:
            cells = [column.cell(record) for record in self.records]
            if any(cell is not None for cell in cells):
                shown = [ABSENT if cell is None else cell for cell in cells]
                last = [column.cell(self.total) or ""] if self.total else []
                filled.append((column, [printable(cell) for cell in (column.heading, *shown, *last)]))
        return filled


Block = str | Table | Heading | Headlines | Plot
"""A medium that has only words and tables leaves out the plots, and the headings of all but pools."""
