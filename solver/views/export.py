"""A result's tables for other programs: a frame, JSON, CSV, or a workbook. Users' text stays text in each."""

import csv
import io
from datetime import date
from typing import TYPE_CHECKING, Any

from solver.schema.base import Output
from solver.schema.printing import printable
from solver.views.records import Record, Records, columns_of

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")
_WIDEST_COLUMN = 60
_MOST_ROWS = 2**20 - 1  # of a sheet, under its headings


def as_frame(result: Output, table: str | None) -> "DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    records = Records(result)[table]
    return pd.DataFrame(records, columns=columns_of(records))


def as_json(result: Output, table: str | None) -> dict[str, list[Record]]:
    """Every table by its name, or only that one."""
    tables, chosen = Records(result), {}
    for name in [table] if table else tables.names:
        records = tables[name]
        columns = columns_of(records)
        chosen[name] = [{column: record.get(column) for column in columns} for record in records]
    return chosen


def as_csv_file(result: Output, table: str | None) -> bytes:
    text = as_csv(result, table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8


def as_csv(result: Output, table: str | None) -> str:
    records, text = Records(result)[table], io.StringIO()
    writer = csv.DictWriter(text, columns_of(records), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _csv_cell(value) for name, value in record.items()} for record in records)
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. The apostrophe is its own mark for text."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def as_workbook(result: Output) -> bytes:
    """A sheet for each table that has rows."""
    from openpyxl import Workbook

    book, tables, file = Workbook(), Records(result), io.BytesIO()
    book.remove(book.worksheets[0])
    for name in tables.names:
        records = tables[name]
        for start in range(0, len(records), _MOST_ROWS):
            _fill(book.create_sheet(name), records[start : start + _MOST_ROWS])
    book.save(file)
    return file.getvalue()


def _fill(sheet: "Worksheet", records: list[Record]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for place, name in enumerate(columns_of(records), start=1):
        values = [record.get(name) for record in records]
        is_large = any(isinstance(value, float) and abs(value) >= 1000 for value in values)
        sheet.cell(1, place, name).font = Font(bold=True)
        for row, value in enumerate(values, start=2):
            cell = sheet.cell(row, place, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes =1+1 for a formula, and #N/A for an error
                cell.quotePrefix = True  # and Excel would, once the cell is edited
            elif is_large:
                cell.number_format = "#,##0"
        widest = max(len(str(value)) if isinstance(value, str | date) else 14 for value in (name, *values))
        sheet.column_dimensions[get_column_letter(place)].width = min(widest + 2, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
