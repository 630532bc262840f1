"""Tells the rows that are names from those that are not. Each row that is left out gets a note."""

import re
from collections.abc import Sequence
from decimal import Decimal

from app.constituents.cells import Cell, Row, listed, quoted, rows_named
from app.constituents.columns import Columns
from app.constituents.headings import months_in
from app.constituents.numbers import readings
from app.constituents.table import Table
from solver.schema import RequestError

_RULE = re.compile(r"[-–—=_:+|*]+|```\w*")
_REMARK = re.compile(
    r"#(?![A-Z0-9])|\* |©|//|(sources?|notes?) ?:|(disclaimer|copyright|generated|exported|as of|end of)\b", re.I
)
_SUMMARY = re.compile(
    r"((grand|sub) ?total|totals|sum|summe|(weighted )?(average|avg)|mean|median|min|max|count)\W*", re.I
)
# Total is also an oil company in the European index, so only the row's numbers can tell.
_PERHAPS_SUMMARY = re.compile(r"((total|gesamt|index|portfolio)\b.*)?", re.I)


def rows_of_names(table: Table, columns: Columns, notes: list[str]) -> list[Row]:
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
    _refuse_shifted_cells(table, rows)
    return _five_year_rows(table, rows, columns, notes) if "tenor" in columns else rows


def _quality_column(columns: Columns) -> int:
    return columns["spread"] if "spread" in columns else columns["x0"]


def _is_remark(row: Row, columns: Columns) -> bool:
    return bool(_REMARK.match(row.filled[0])) and not readings(row[_quality_column(columns)])


def _is_footer(row: Row, above: Sequence[Row], columns: Columns) -> bool:
    quality = row[_quality_column(columns)]
    stands_apart = row.number > above[-1].number + 1
    if quality == "" and len(row.filled) == 1 and (": " in row.filled[0] or (stands_apart and " " in row.filled[0])):
        return True
    labels = [str(row[0]), str(row[columns.get("name", 0)])]
    if any(_SUMMARY.fullmatch(label) for label in labels):
        return True
    if not any(labels) or any(label and _PERHAPS_SUMMARY.fullmatch(label) for label in labels):
        if quality == "" and any(label.casefold().rstrip(":") == "total" for label in labels):
            return True
        numeric = [columns[role] for role in ("spread", "x0", "weight") if role in columns]
        return len(above) > 1 and any(_adds_up(row[column], [other[column] for other in above]) for column in numeric)
    return False


def _adds_up(total: Cell, parts: Sequence[Cell]) -> bool:
    for mark, stated in readings(total).items():
        found = sum((part[mark].value for part in map(readings, parts) if mark in part), Decimal(0))
        if abs(found - stated.value) <= abs(found) / 200:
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
        raise RequestError(list(faults)[:50])
    if others:
        tenors = listed(list(dict.fromkeys(str(row[column]) for row in others)))
        notes.append(f"Took the 5Y rows by {table.label(column)}, and left out {tenors}: {rows_named(others)}.")
    return kept


def _months(tenor: Cell) -> int | None:
    """Of `5Y`, `60M`, or a bare number of years."""
    years = readings(tenor).get(".")
    return months_in(tenor) or (int(years.value * 12) if years and 0 < years.value <= 30 else None)
