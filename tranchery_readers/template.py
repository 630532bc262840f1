"""The layout of each kind of file that is never in doubt, and a workbook of it."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import date

TEMPLATE = {
    "Pools": "Pool,Currency,FX,Like\nMain S38,EUR,1,\n",
    "Names": (
        "Pool,Name,Sector,Weight,3Y Spread (bp),5Y Spread (bp),Recovery (%),Default date,Final price\n"
        "Main S38,Alder,Bank,1,45,68,40,,\nMain S38,Birch,Auto,1,72,105,40,,\n"
    ),
    "Quotes": (
        "Pool,Tranche,Maturity,Coupon (bp),Upfront (%),Spread (bp),Price\n"
        "Main S38,0-3%,2027-12-20,100,43.961,,\nMain S38,6-12%,2027-12-20,100,,191.52,\n"
        "Main S38,Index,2027-12-20,100,,87.56,\n"
    ),
    "Positions": (
        "Trade,Pool,Tranche,Reference entity,Maturity,Protection,Notional,Coupon (bp),Traded upfront (%)\n"
        "Equity carry,Main S38,0-3%,,2027-12-20,Sell,10000000,100,45.5\n"
        "Alder hedge,Main S38,,Alder,2027-12-20,Buy,1000000,100,\n"
    ),
    "Curves": "Currency,Tenor,OIS (%)\nEUR,1Y,2.62\nEUR,5Y,2.48\n",
}
"""By sheet, as CSV, with rows to overwrite."""

_FORMATTED_ROWS = 200


def workbook_of(tables: Mapping[str, str]) -> bytes:
    """A sheet for each CSV text, with its numbers and dates as such."""
    import openpyxl
    from openpyxl.styles import Font

    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for title, text in tables.items():
        sheet = book.create_sheet(title)
        headings, *rows = csv.reader(text.splitlines())
        for row in (headings, *rows):
            sheet.append([_typed(cell) for cell in row])
        sheet.freeze_panes = "A2"
        for column, heading in enumerate(headings, start=1):
            top = sheet.cell(1, column)
            top.font = Font(bold=True)
            sheet.column_dimensions[top.column_letter].width = 3 + max(
                len(row[column - 1]) for row in (headings, *rows)
            )
            # As text, a typed 3-6 stays a tranche, and does not become a date.
            if shown_as := {"Tranche": "@", "Notional": "#,##0"}.get(heading):
                for number in range(2, _FORMATTED_ROWS):
                    sheet.cell(number, column).number_format = shown_as
    book.save(saved)
    return saved.getvalue()


def _typed(text: str) -> date | float | str | None:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    return float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else text or None
