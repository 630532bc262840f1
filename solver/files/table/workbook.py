"""An xlsx workbook, to sheets."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from solver.files.table.cells import (
    MAX_CELLS,
    MAX_COLUMNS,
    Cell,
    Quantity,
    Row,
    Sheet,
    doubt,
    listed,
    quoted,
    same_text,
    tidy,
)
from solver.schema import RequestError

MAX_UNPACKED_BYTES = 50_000_000
_TAGS_A_CELL = 4
_EXCEL_ROWS = 1_048_576
_LITERALS = re.compile(r'"[^"]*"|\\.')
_TOO_LARGE = (
    f"The workbook holds more than {MAX_CELLS:,} cells or {MAX_UNPACKED_BYTES // 10**6} MB. "
    "Save the table's sheet alone"
)


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise RequestError.at("", "The file is an old .xls workbook, or has a password. Save it as plain xlsx or CSV")
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_workbook(data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet that is asked for, or all the visible ones."""
    import openpyxl  # slow to import, and most files are text

    # It warns of every feature that it would lose on saving, and we never save.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with closing(openpyxl.load_workbook(_unpacked(data), read_only=True, data_only=True, keep_links=False)) as book:
            return list(_sheets(_chosen(book.worksheets, wanted)))
    except RequestError:
        raise
    except Exception as error:  # a damaged archive surfaces as any of a dozen types
        raise RequestError.at("", "The file is a zip archive, but no readable xlsx workbook. Save it again") from error


def _unpacked(data: bytes) -> io.BytesIO:
    """A copy without compression. An archive may lie about its sizes, so they are counted as it unpacks."""
    copy = io.BytesIO()
    bytes_left, tags_left = MAX_UNPACKED_BYTES, MAX_CELLS * _TAGS_A_CELL
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as stored:
        for part in {part.filename: part for part in archive.infolist()}.values():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("only deflate unpacks in bounded steps")
            with archive.open(part) as stream:
                content = stream.read(bytes_left + 1)
            bytes_left -= len(content)
            tags_left -= content.count(b"<")
            if bytes_left < 0 or tags_left < 0:
                raise RequestError.at("", _TOO_LARGE)
            stored.writestr(part.filename, content)
    return copy


def _chosen(sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    by_name = [sheet for sheet in sheets if same_text(sheet.title, wanted)]
    by_number = [sheet for number, sheet in enumerate(sheets, start=1) if str(number) == wanted]
    if not (by_name or by_number):
        titles = listed([quoted(sheet.title) for sheet in sheets])
        cause = f"There is no sheet {quoted(wanted)}. The sheets are {titles}"
        raise doubt("sheet", cause, (sheet.title for sheet in sheets))
    return by_name or by_number


def _sheets(sheets: Iterable[Any]) -> Iterator[Sheet]:
    # Gaps cost time though the file does not store them, so they count too.
    places_left = MAX_CELLS * _TAGS_A_CELL + _EXCEL_ROWS
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        rows: list[Row] = []
        for number, stored in enumerate(sheet.iter_rows(), start=1):
            places_left -= len(stored) or 1
            if places_left < 0:
                raise RequestError.at("", _TOO_LARGE)
            if any(cells := [_cell(cell) for cell in stored[:MAX_COLUMNS]]):
                rows.append(Row(number, cells))
        yield Sheet(rows, title=tidy(sheet.title))


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return "" if value is None else tidy(str(value))
    number = Decimal(f"{value:.15g}")  # the digits that a spreadsheet keeps
    shown_as = cell.number_format or ""
    if "%" in _LITERALS.sub("", shown_as):
        return Quantity(number.scaleb(2), "%")
    return Quantity(number, "%" if "%" in shown_as else "")
