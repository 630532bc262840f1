"""Finds the table in a sheet: its headings, and the rows below them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from solver.files.cells import Row, Sheet, letter, listed, quoted, rows_named, same_text, tidy
from solver.files.headings import Role, is_subheading, is_value, role_of, roles_in
from solver.files.models import ReadOptions
from solver.files.numbers import is_number
from solver.schema import Problem, RequestError

_ROWS_SEARCHED = 60
_TEXTUAL = ("name", "tenor")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headings: Sequence[str]
    """One a column; empty where a column has none."""
    body: Sequence[Row]
    above: Sequence[Row]
    """Titles and the like."""

    def label(self, column: int) -> str:
        heading = self.headings[column]
        return f"column {letter(column)} ({quoted(heading)})" if heading else f"column {letter(column)}"

    def fault(self, row: Row, column: int, cause: str) -> Problem:
        detail = f"Row {row.number}, {self.label(column)}: {cause}"
        return Problem(pointer=f"/rows/{row.number}/{letter(column)}", detail=detail)

    def holds_numbers(self, column: int) -> bool:
        """Mostly: among names there may be a 3M."""
        cells = [row[column] for row in self.body[:_ROWS_SEARCHED] if row[column] != ""]
        return 2 * sum(map(is_number, cells)) >= len(cells) > 0


def find_table(sheets: Sequence[Sheet], options: ReadOptions, notes: list[str]) -> Table:
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise RequestError.at("", "The file is empty")
    tables = [table for sheet in sheets if (table := _under_known_headings(sheet, options))]
    tables = [table for table in tables if any(map(table.holds_numbers, range(len(table.headings))))] or tables
    if len(tables) > 1:
        titles = listed([quoted(table.sheet.title) for table in tables])
        raise RequestError.at("/sheet", f"Several sheets hold spreads: {titles}. Set `sheet`")
    table = tables[0] if tables else _from_first_number(max(sheets, key=lambda sheet: len(sheet.rows)))
    if table.sheet.title:
        notes.append(f"Read the sheet {quoted(table.sheet.title)}.")
    if table.above:
        notes.append(f"Skipped {rows_named(table.above)}, above the table.")
    return table


def _under_known_headings(sheet: Sheet, options: ReadOptions) -> Table | None:
    def roles(row: Row) -> set[Role]:
        named = options.spread_column and any(same_text(cell, options.spread_column) for cell in row.filled)
        return roles_in(row) | ({"spread"} if named and not any(map(is_value, row.cells)) else set())

    found = [(index, roles(row)) for index, row in enumerate(sheet.rows[:_ROWS_SEARCHED])]
    candidates = [(index, held) for index, held in found if held & {"spread", "x0"} and _may_head(sheet.rows, index)]
    # A title or a row of group names gives way to headings that say as much, if no numbers come between.
    outdone = {
        index
        for (index, held), (later, held_later) in pairwise(candidates)
        if len(held) <= len(held_later)
        and not any(any(map(is_value, row.cells)) for row in sheet.rows[index + 1 : later])
    }
    candidates = [(index, held) for index, held in candidates if index not in outdone]
    if not candidates:
        return None
    # A title may mention spreads too, but seldom names as well. Failing that, the widest row is the headings.
    with_names = (index for index, held in candidates if held & {"name", "recovery", "weight"})
    widest, _ = max(candidates, key=lambda candidate: len(sheet.rows[candidate[0]].filled))
    return _headed_by(sheet, next(with_names, widest))


def _may_head(rows: Sequence[Row], index: int) -> bool:
    """Headings are about as wide as the first row of numbers below them, and are mostly not numbers themselves."""
    row = rows[index]
    below = [len(other.filled) for other in rows[index + 1 : index + 8] if any(map(is_value, other.cells))]
    spans = len(row.filled) >= min(2, max(below, default=0))
    return spans and 2 * sum(map(is_value, row.cells)) < len(row.filled) and not _is_record(row)


def _is_record(row: Row) -> bool:
    """`Alpha, 5Y, 54.9` has a tenor in it, but is no row of headings."""
    return any(map(is_value, row.cells)) and roles_in(row) <= {"spread"} and any(map(is_subheading, row.cells))


def _headed_by(sheet: Sheet, index: int) -> Table:
    top, body = sheet.rows[index], sheet.rows[index + 1 :]
    headings = [str(cell) for cell in top.cells]
    if body and _continues_headings(top, body[0]):
        headings, body = _joined(headings, [str(cell) for cell in body[0].cells]), body[1:]
    if not sheet.separator:
        headings += [""] * (max((len(row.cells) for row in body), default=0) - len(headings))
    return Table(sheet, headings, body, sheet.rows[:index])


def _continues_headings(top: Row, row: Row) -> bool:
    numeric = [column for column, found in enumerate(map(role_of, top.cells)) if found and found[0] not in _TEXTUAL]
    return not any(map(is_value, row.cells)) and any(is_subheading(row[column]) for column in numeric)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows of headings as one. A merged cell leaves its text in the first column of those it covers."""
    headings, group = [], ""
    for over, under in zip_longest(upper, lower, fillvalue=""):
        group = over or (group if is_subheading(under) else "")
        headings.append(tidy(f"{group} {under}"))
    return headings


def _from_first_number(sheet: Sheet) -> Table:
    """A table whose headings, if it has any, are unknown to us."""
    first = next((index for index, row in enumerate(sheet.rows) if any(map(is_value, row.cells))), None)
    if first is None:
        raise RequestError.at("", f"The file holds no numbers. It starts with {quoted(sheet.rows[0].filled[0])}")
    if first and len(sheet.rows[first - 1].filled) >= min(2, len(sheet.rows[first].filled)):
        return _headed_by(sheet, first - 1)
    body = sheet.rows[first:]
    width = len(body[0].cells) if sheet.separator else max(len(row.cells) for row in body)
    return Table(sheet, [""] * width, body, sheet.rows[:first])
