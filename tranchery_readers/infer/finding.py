"""Finds the table in a sheet: its headings, and the rows below them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from solver.schema import RequestError
from tranchery_readers.infer.headings import CURRENT, ORIGINAL, SIDES, Vocabulary, is_subheading, is_value, words_in
from tranchery_readers.table.cells import Cell, Row, Sheet, is_missing, letter, quoted, same_text, tidy
from tranchery_readers.table.numbers import is_number, pair_in, sum_in

ROWS_SEARCHED = 60


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headings: Sequence[str]
    """One a column; empty where a column has none."""
    body: Sequence[Row]
    above: Sequence[Row]
    """Titles and the like."""
    header: Sequence[Row] = ()
    sources: Sequence[tuple[int, int, str | int | None]] = ()
    """If it was reshaped: each column of the file, the column that it became, and its label or its block's number."""
    labels: int | None = None
    """The column that holds those labels."""

    @property
    def columns(self) -> range:
        return range(len(self.headings))

    def label(self, column: int) -> str:
        heading = self.headings[column]
        if self.sources:
            return f"the columns of {quoted(heading)}"
        return f"column {letter(column)} ({quoted(heading)})" if heading else f"column {letter(column)}"

    def choice(self, column: int) -> str:
        """The value that names this column in an option."""
        heading = self.headings[column]
        return heading if 0 < len(heading) <= 200 and self.headings.count(heading) == 1 else letter(column)

    def holds(self, column: int, test: Callable[[Cell], object]) -> bool:
        """Whether at least half of the column's first cells pass."""
        cells = [row[column] for row in self.body[:ROWS_SEARCHED] if not is_missing(row[column])]
        return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) > 0

    def holds_numbers(self, column: int) -> bool:
        """Mostly: among names there may be a 3M."""
        return self.holds(column, lambda cell: is_number(cell) or pair_in(cell) or sum_in(cell))


def under_known_headings(sheet: Sheet, vocabulary: Vocabulary, named: Sequence[str]) -> Table | None:
    """The table under a row that has an essential heading, or one that the user has `named`."""

    def roles(row: Row) -> set[str]:
        is_named = any(same_text(cell, heading) for heading in named for cell in row.filled)
        extra = vocabulary.essential[:1] if is_named and not any(map(is_value, row.cells)) else ()
        return vocabulary.roles_in(row).union(extra)

    found = [(index, roles(row)) for index, row in enumerate(sheet.rows[:ROWS_SEARCHED])]
    candidates = [
        (index, held)
        for index, held in found
        if held.intersection(vocabulary.essential) and _may_head(sheet.rows, index, vocabulary)
    ]
    # A title or a row of group names gives way to headings that say as much, if no numbers come between.
    outdone = {
        index
        for (index, held), (later, held_later) in pairwise(candidates)
        if len(held) <= len(held_later)
        and not any(any(map(is_value, row.cells)) for row in sheet.rows[index + 1 : later])
        and _count_values(sheet.rows[later]) <= _count_values(sheet.rows[index])
        and not (later == index + 1 and _is_second_row(sheet.rows[index], sheet.rows[later]))
    }
    candidates = [(index, held) for index, held in candidates if index not in outdone]
    if not candidates:
        return None
    # A title may mention spreads too, but seldom names as well. Failing that, the widest row is the headings.
    in_company = (index for index, held in candidates if held.intersection(vocabulary.company))
    widest, _ = max(
        candidates, key=lambda found: len(sheet.rows[found[0]].filled) - _count_values(sheet.rows[found[0]])
    )
    return _headed_by(sheet, next(in_company, widest), vocabulary)


def _count_values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def _is_second_row(top: Row, row: Row) -> bool:
    return top[0] != "" and row[0] == "" and len(top.filled) > 1 and all(map(is_subheading, row.filled))


def _may_head(rows: Sequence[Row], index: int, vocabulary: Vocabulary) -> bool:
    """Headings are about as wide as the first row of numbers below them, and are mostly not numbers themselves."""
    row = rows[index]
    below = [len(other.filled) for other in rows[index + 1 : index + 8] if any(map(is_value, other.cells))]
    spans = len(row.filled) >= min(2, max(below, default=0))
    return spans and 2 * _count_values(row) < len(row.filled) and not _is_record(row, vocabulary)


def _is_record(row: Row, vocabulary: Vocabulary) -> bool:
    """`Alpha, 5Y, 54.9` has a tenor in it, but is no row of headings."""
    has_tenor_alone = vocabulary.roles_in(row) <= {vocabulary.under_tenors} and any(map(is_subheading, row.cells))
    return has_tenor_alone and any(map(is_value, row.cells))


def _headed_by(sheet: Sheet, index: int, vocabulary: Vocabulary) -> Table:
    top, body = sheet.rows[index], sheet.rows[index + 1 :]
    headings = [str(cell) for cell in top.cells]
    if body and _continues_headings(top, body[0], vocabulary):
        headings, body = _joined(headings, [str(cell) for cell in body[0].cells]), body[1:]
    elif index and (joined := _with_row_above(sheet.rows[index - 1], top, vocabulary)):
        headings, index = joined, index - 1
    if not sheet.separator:
        headings += [""] * (max((len(row.cells) for row in body), default=0) - len(headings))
    return Table(sheet, headings, body, sheet.rows[:index], sheet.rows[index : len(sheet.rows) - len(body)])


def _with_row_above(over: Row, row: Row, vocabulary: Vocabulary) -> list[str] | None:
    """The headings, if the row above is their first half: where that gives more of them a meaning, or says Current."""
    if over[0] != "" or over.number + 1 != row.number or _count_values(over):
        return None
    headings, group = [], ""
    for at, cell in enumerate(row.cells):
        group = str(over[at]) or (group if words_in(cell) & SIDES.keys() else "")  # as Upfront over Bid and Ask
        headings.append(tidy(f"{group} {cell}"))
    before, after = vocabulary.roles_in(row), vocabulary.roles_in(Row(row.number, headings))
    are_groups = all(vocabulary.role_of(x) and words_in(row[at]) & SIDES.keys() for at, x in enumerate(over.cells) if x)
    are_groups = are_groups and all(map(vocabulary.has_only_heading_words, over.filled))  # and so no title
    is_wrapped = 2 * len(over.filled) > len(row.filled) and after > before
    is_qualified = all(words_in(x) and words_in(x) <= CURRENT | ORIGINAL for x in over.filled)
    return headings if are_groups or is_wrapped or is_qualified else None


def _continues_headings(top: Row, row: Row, vocabulary: Vocabulary) -> bool:
    roles = {column: found.role for column, found in enumerate(map(vocabulary.role_of, top.cells)) if found}
    below = [(row[column], role) for column, role in roles.items() if role not in vocabulary.textual]
    # 10m is a tenor under a spread, but an amount under a notional.
    has_amount = any(is_number(cell) and role not in vocabulary.levels for cell, role in below)
    return not (has_amount or _count_values(row)) and any(is_subheading(cell) for cell, _ in below)


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows of headings as one. A merged cell leaves its text in the first column of those it covers."""
    headings, group = [], ""
    for over, under in zip_longest(upper, lower, fillvalue=""):
        group = over or (group if is_subheading(under) else "")
        headings.append(tidy(f"{group} {under}"))
    return headings


def from_first_number(sheet: Sheet, vocabulary: Vocabulary) -> Table:
    """A table whose headings, if it has any, are unknown to us."""
    first = next((index for index, row in enumerate(sheet.rows) if any(map(is_value, row.cells))), None)
    if first is None:
        raise RequestError.at("", f"The file holds no numbers. It starts with {quoted(sheet.rows[0].filled[0])}")
    if first and len(sheet.rows[first - 1].filled) >= min(2, len(sheet.rows[first].filled)):
        return _headed_by(sheet, first - 1, vocabulary)
    body = sheet.rows[first:]
    width = len(body[0].cells) if sheet.separator else max(len(row.cells) for row in body)
    return Table(sheet, [""] * width, body, sheet.rows[:first])
