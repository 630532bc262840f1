"""A result's tables for other programs: a frame, JSON, CSV, or a workbook. Users' text stays text in each."""

import csv
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from solver.schema.base import Output
from solver.schema.printing import printable
from solver.views import crif, xlsx
from solver.views.records import CRIF, Record, Records, columns_of

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_frame(result: Output, table: str | None) -> "DataFrame":
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame() needs pandas. Install it with: pip install pandas") from None
    records = Records(result)[table]
    return pd.DataFrame(records, columns=_columns(table, records))


def _columns(table: str | None, records: list[Record]) -> list[str]:
    """A CRIF has its columns even where the book has no risk."""
    return list(crif.COLUMNS) if table == CRIF else columns_of(records)


def as_json(result: Output, table: str | None) -> dict[str, list[Record]]:
    """Every table by its name, or only that one."""
    tables, chosen = Records(result), {}
    for name in [table] if table else tables.names:
        records = tables[name]
        columns = columns_of(records)
        chosen[name] = [{column: record.get(column) for column in columns} for record in records]
    return chosen


def as_csv_file(result: Output, table: str | None) -> bytes:
    """Excel needs a byte-order mark to see UTF-8. A margin system would take it as part of the CRIF's first heading."""
    text = as_csv(result, table)
    return text.encode("utf-8" if text.isascii() or table == CRIF else "utf-8-sig")


def as_csv(result: Output, table: str | None) -> str:
    records, text = Records(result)[table], io.StringIO()
    writer = csv.DictWriter(text, _columns(table, records), extrasaction="ignore", lineterminator="\n")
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
    return xlsx.workbook(_sheets(Records(result)))


def _sheets(tables: Records) -> Iterator[tuple[str, list[str], list[Record]]]:
    """A table that is too long for one sheet goes on in the next."""
    for name in tables.names:
        records = tables[name]
        for number, start in enumerate(range(0, len(records), xlsx.MOST_ROWS)):
            rows = records[start : start + xlsx.MOST_ROWS]
            if columns := columns_of(rows):
                yield f"{name}{number or ''}", columns, rows
