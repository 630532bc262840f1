"""Tells the rows that are names from those that are not. Each row that is left out gets a note."""

import re
from collections.abc import Sequence
from decimal import Decimal

from solver.files.cells import Cell, Row, listed, quoted, rows_named
from solver.files.columns import Columns
from solver.files.headings import months_in
from solver.files.numbers import readings
from solver.files.table import Table
from solver.schema import RequestError
from solver.schema.base import MOST_PROBLEMS
from solver.schema.requests import MAX_NAMES

_MOST_TENORS = 12
_RULE = re.compile(r"[-–—=_:+|*]+|```\w*")
_REMARK = re.compile(
    r"#(?![A-Z0-9])|\* |©|//|(sources?|notes?) ?:|(disclaimer|copyright|generated|exported|as of|end of)\b", re.I
)
_SUBTOTAL = re.compile(r"(subtotal|totals|.+ total|(weighted )?average)\W*", re.I)
# These are tickers too, so they count only at the foot of the table.
_STATISTIC = re.compile(r"(sum|summe|avg|mean|median|min|max|count)\W*", re.I)
# Total is also an oil company in the European index, so only the row's numbers can tell.
_PERHAPS_TOTAL = re.compile(r"(total|gesamt|index|portfolio)\b.*", re.I)


def rows_of_names(table: Table, columns: Columns, notes: list[str]) -> list[Row]:
    if len(table.body) > MAX_NAMES * (_MOST_TENORS if "tenor" in columns else 2):
        raise RequestError.at("", f"The file has {len(table.body):,} rows, and the limit is {MAX_NAMES:,} names")
    rows = []
    for row in table.body:
        if all(map(_RULE.fullmatch, row.filled)):
            continue
        if [str(cell) for cell in row.cells] == list(table.headings) or _is_remark(row, columns):
            notes.append(f"Skipped row {row.number}, which is not a name: {quoted(row.filled[0])}.")
        else:
            rows.append(row)
    for _ in range(10):  # a footer is a few rows, and each look at one adds up the whole table
        if len(rows) < 2 or not _is_footer(rows[-1], rows[:-1], columns):
            break
        row = rows.pop()
        notes.append(f"Skipped row {row.number}, a total or a footnote: {quoted(row.filled[0])}.")
    if rows and any(map(_PERHAPS_TOTAL.fullmatch, labels := _labels(rows[-1], columns))):
        notes.append(f"Row {rows[-1].number}, {quoted(labels[-1])}, was taken as a name. If it is a total, delete it.")
    _refuse_shifted_cells(table, rows)
    return _five_year_rows(table, rows, columns, notes) if "tenor" in columns else rows


def _quality_column(columns: Columns) -> int:
    return columns["spread"] if "spread" in columns else columns["x0"]


def _labels(row: Row, columns: Columns) -> list[str]:
    return [cell for cell in (row[0], row[columns.get("name", 0)]) if isinstance(cell, str) and cell]


def _is_remark(row: Row, columns: Columns) -> bool:
    if any(map(_SUBTOTAL.fullmatch, _labels(row, columns))):
        return True
    return bool(_REMARK.match(row.filled[0])) and not readings(row[_quality_column(columns)])


def _is_footer(row: Row, above: Sequence[Row], columns: Columns) -> bool:
    quality, labels = _quality_column(columns), _labels(row, columns)
    first, stands_apart = row.filled[0], row.number > above[-1].number + 1
    if row[quality] == "" and len(row.filled) == 1 and (": " in first or (stands_apart and " " in first)):
        return True
    if any(map(_STATISTIC.fullmatch, labels)):
        return True
    if labels and not any(map(_PERHAPS_TOTAL.fullmatch, labels)):
        return False
    just_total = any(label.casefold().rstrip(":") == "total" for label in labels)
    if just_total and (row[quality] == "" or (len(above) > 2 and _adds_up(row, above, quality, share=len(above)))):
        return True
    return len(above) > 1 and any(_adds_up(row, above, column) for column in (quality, columns.get("weight", quality)))


def _adds_up(row: Row, above: Sequence[Row], column: int, share: int = 1) -> bool:
    """Whether the row's cell is the sum of those above it, over `share`, up to rounding."""
    for mark, stated in readings(row[column]).items():
        parts = (readings(other[column]) for other in above)
        found = sum((part[mark].value for part in parts if mark in part), Decimal(0)) / share
        if abs(found - stated.value) <= abs(found) / 500:
            return True
    return False


def _refuse_shifted_cells(table: Table, rows: Sequence[Row]) -> None:
    """A separator inside a name or a number moves the rest of the row under the wrong headings."""
    width = len(table.headings)
    headed = max((column + 1 for column, heading in enumerate(table.headings) if heading), default=width)
    for row in rows:
        if len(row.cells) > width and any(row.cells[headed:]):
            cause = f"Row {row.number} has {len(row.cells)} cells where the table has {width} columns"
            remedy = f"Put quotes around any name or number that contains {table.sheet.separator!r}"
            raise RequestError.at(f"/rows/{row.number}", f"{cause}. {remedy}")


def _five_year_rows(table: Table, rows: list[Row], columns: Columns, notes: list[str]) -> list[Row]:
    """Of a file with a row for each name and tenor."""
    column = columns["tenor"]
    months = {row.number: _months(row[column]) for row in rows}
    if not any(months.values()):
        del columns["tenor"]
        return rows
    others = [row for row in rows if months[row.number] not in (60, None)]
    kept = [row for row in rows if months[row.number] in (60, None)]
    name = columns.get("name")
    covered = {row[name] for row in kept} if name is not None else set()
    if lost := {row[name]: row for row in others if name is not None and row[name] not in covered}:
        faults = (table.fault(row, column, f"{quoted(label)} has no 5Y row") for label, row in lost.items())
        raise RequestError(list(faults)[:MOST_PROBLEMS])
    if others:
        tenors = listed(list(dict.fromkeys(str(row[column]) for row in others)))
        notes.append(f"Took the 5Y rows by {table.label(column)}, and left out {tenors}: {rows_named(others)}.")
    return kept


def _months(tenor: Cell) -> int | None:
    """Of `5Y`, `60M`, or a bare number of years."""
    years = readings(tenor).get(".")
    return months_in(tenor) or (int(years.value * 12) if years and 0 < years.value <= 30 else None)
