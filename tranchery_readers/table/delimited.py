"""Text with separators, to a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from solver.schema import RequestError
from tranchery_readers.table.cells import MAX_CELLS, MAX_COLUMNS, Row, Sheet, tidy
from tranchery_readers.table.numbers import is_number

# Ties go to the earlier one: commas and bars also occur inside numbers and names.
_SEPARATORS = "\t;,|"
_SAMPLE_ROWS = 100
HeadingCount = Callable[[Row], int]
"""How many of a row's cells are headings that the caller knows."""
_EXCEL_HINT = re.compile(r'"?sep=([^\w\s"]|\t)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)


def read_delimited(text: str, count: HeadingCount, usual: str = "") -> Sheet:
    if text.lstrip().startswith(("{", "[{", "<!", "<?", "<html", "<table", "%PDF")):
        raise RequestError.at("", "The file is JSON, HTML, XML or PDF, not a table. Save it as CSV or xlsx")
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fitness(text, candidate, count, usual))
    return Sheet(list(_rows(text, separator)), separator=separator)


def split_single_column(sheet: Sheet, count: HeadingCount, usual: str = "") -> Sheet:
    """A spreadsheet that opens a CSV file with the wrong separator keeps each line in one cell."""
    lines = {row.number: row[0] for row in sheet.rows if isinstance(row[0], str) and not any(row.cells[1:])}
    if len(lines) != len(sheet.rows) or not 0 < max(lines, default=0) <= MAX_CELLS:
        return sheet
    text = "\n".join(str(lines.get(number, "")) for number in range(1, max(lines) + 1))
    with suppress(RequestError):
        return replace(read_delimited(text, count, usual), title=sheet.title)
    return sheet


def _fitness(text: str, separator: str, count: HeadingCount, usual: str) -> tuple[int, ...]:
    """The right separator uncovers the most headings, and then the most rows of one width that hold a number."""
    sample: list[Row] = []
    with suppress(RequestError):
        sample.extend(islice(_rows(text, separator), _SAMPLE_ROWS))
    # A line that is not split at all may still read as one heading, so one proves nothing.
    headings = max([1, *map(count, sample)])
    widths = Counter(len(row.cells) for row in sample if any(map(is_number, row.cells)))
    width, rows = widths.most_common(1)[0] if widths else (0, 0)
    return headings, separator == usual, rows, width, min((len(row.cells) for row in sample), default=0)


def _rows(text: str, separator: str) -> Iterator[Row]:
    number, cells_left, has_quotes = 1, MAX_CELLS, '"' in text
    records = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for fields in records:
            cells_left -= len(fields) or 1
            if cells_left < 0 or len(fields) > MAX_COLUMNS:
                raise RequestError.at("", f"The file has more than {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns")
            if has_quotes and any(_swallows_rows(field, separator, len(fields)) for field in fields):
                raise csv.Error
            if any(cells := [tidy(field) for field in fields]):
                yield Row(number, cells)
            number += 1
    except csv.Error:
        cause = f'Row {number} opens a quote (") that it does not close, or has a cell that is far too long'
        raise RequestError.at(f"/rows/{number}", cause) from None


def _swallows_rows(field: str, separator: str, width: int) -> bool:
    """A stray quote makes one cell of the rows that follow, and their names would be lost."""
    if "\n" not in field and "\r" not in field:
        return False
    rows = [parts for line in field.splitlines() if len(parts := line.split(separator)) >= max(width, 2)]
    return any(is_number(part.strip()) for parts in rows for part in parts)
