"""Tells a table's records from its rules, remarks and totals. Each row that is left out gets a note."""

import re
from collections.abc import Callable, Sequence

from solver.schema import RequestError
from tranchery_readers.table.cells import Row, quoted
from tranchery_readers.table.finding import Table
from tranchery_readers.table.headings import is_value

_RULE = re.compile(r"[-–—=_:+|*]+|```\w*")
TOTAL = re.compile(r"((sub|grand |net )?totals?|sum|summe|gesamt|net|average|mean)\b.*|.+ total\W*", re.I)
REMARK = re.compile(
    r"#(?![A-Z0-9])|\* |©|//|(sources?|notes?) ?:"
    r"|(disclaimer|copyright|generated|exported|as of|end of|unaudited|confidential|page [0-9]+)\b",
    re.I,
)


def records(table: Table, what: str, is_aside: Callable[[Row], bool], notes: list[str]) -> list[Row]:
    """The rows but for rules and those that are asides."""
    rows: list[Row] = []
    asides: list[Row] = []
    for row in table.body:
        if is_rule(row):
            continue
        is_total = row.origins and TOTAL.fullmatch(str(row[0]))
        (asides if is_total or is_aside(row) else rows).append(row)
    asides = list({row.number: row for row in asides}.values())
    for row in asides[:20]:
        notes.append(f"Skipped row {row.number}, which is not {what}: {quoted(row.filled[0])}.")
    if asides[20:]:
        notes.append(f"Skipped {len(asides) - 20:,} more such rows.")
    return rows


def is_rule(row: Row) -> bool:
    return all(map(_RULE.fullmatch, row.filled))


def is_prose(row: Row) -> bool:
    """Whether it is a remark, or a line of text by itself."""
    return (len(row.filled) == 1 or bool(REMARK.match(row.filled[0]))) and not any(map(is_value, row.cells))


def refuse_shifted_cells(table: Table, rows: Sequence[Row]) -> None:
    """A separator inside a name or a number moves the rest of the row under the wrong headings."""
    width = len(table.headings)
    headed = max((column + 1 for column, heading in enumerate(table.headings) if heading), default=width)
    for row in rows:
        if len(row.cells) > width and any(row.cells[headed:]):
            cause = f"Row {row.number} has {len(row.cells)} cells where the table has {width} columns"
            remedy = f"Put quotes around any name or number that contains {table.sheet.separator!r}"
            raise RequestError.at(f"/rows/{row.number}", f"{cause}. {remedy}")
