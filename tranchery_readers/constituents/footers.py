"""Tells the rows that are names from totals and footnotes."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from tranchery_readers.options import FileOptions
from tranchery_readers.table.cells import Row, quoted
from tranchery_readers.table.numbers import readings
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import REMARK, refuse_shifted_cells

Columns = Mapping[str, int]

_SUBTOTAL = re.compile(r"(subtotal|totals|.+ total|(weighted )?average)\W*", re.I)
# These are tickers too, so they count only at the foot of the table.
_STATISTIC = re.compile(r"(sum|summe|avg|mean|median|min|max|count)\W*", re.I)
# Total is also an oil company in the European index, so only the row's numbers can tell.
_PERHAPS_TOTAL = re.compile(r"(total|gesamt|index|portfolio)\b.*", re.I)
_INDEX = re.compile(
    r"(markit )?(itraxx|itrx|cdx)([ ._-]+(eur|main|x|cross|na|ig|hy|em|index|s[0-9e]|sub|asia)|$)|.* cdsi ", re.I
)


def rows_of_names(reading: Reading[FileOptions], quality: int) -> list[Row]:
    """`quality` is the column that every name should fill."""
    table, columns, notes = reading.table, reading.roles, reading.notes
    # An index is often listed beside its names. Where most rows start like one, they are labels.
    spot_index = "name" in columns and 2 * sum(_is_index(row, columns) for row in table.body) < len(table.body)

    def is_aside(row: Row) -> bool:
        if any(map(_SUBTOTAL.fullmatch, _labels(row, columns))) or (spot_index and _is_index(row, columns)):
            return True
        return bool(REMARK.match(row.filled[0])) and not readings(row[quality])

    rows = reading.records("a name", is_aside)
    for _ in range(10):  # a footer is a few rows, and each look at one adds up the whole table
        if len(rows) < 2 or not _is_footer(rows[-1], rows[:-1], quality, columns):
            break
        row = rows.pop()
        notes.append(f"Skipped row {row.number}, a total or a footnote: {quoted(row.filled[0])}.")
    if rows and any(map(_PERHAPS_TOTAL.fullmatch, labels := _labels(rows[-1], columns))):
        notes.append(f"Row {rows[-1].number}, {quoted(labels[-1])}, was taken as a name. If it is a total, delete it.")
    refuse_shifted_cells(table, rows)
    return rows


def _is_index(row: Row, columns: Columns) -> bool:
    return bool(_INDEX.match(str(row[columns["name"]])))


def _labels(row: Row, columns: Columns) -> list[str]:
    return [cell for cell in (row[0], row[columns.get("name", 0)]) if isinstance(cell, str) and cell]


def _is_footer(row: Row, above: Sequence[Row], quality: int, columns: Columns) -> bool:
    labels = _labels(row, columns)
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
