"""What any reader of a table can be told."""

import datetime
import json
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from solver.schema.base import Input
from tranchery_readers.table.dates import date_readings


def _day(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if len(days := set(date_readings(str(value)).values())) != 1:
        raise ValueError("Input should be a date such as 2025-03-28")
    return days.pop()


def joined(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _as_text(value: object) -> object:
    return json.dumps(value, default=str) if isinstance(value, Mapping) else value


DecimalMark = Literal["point", "comma"]
Choice = Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]
Choices = Annotated[str, Field(min_length=1, max_length=2_000, coerce_numbers_to_str=True), BeforeValidator(joined)]
Day = Annotated[datetime.date, BeforeValidator(_day)]


class FileOptions(Input):
    """Overrides of what any reader would work out. A column is given by its heading, its letter or its number."""

    date: Day | None = None
    """The day to take from a file of several days. The file must have it."""
    valuation_date: Day | None = None
    """The same, but a file of one other day is read too, with a note."""
    date_column: Choice | None = None
    """The column of each row's day, or `none`."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2025 is in February (`dmy`) or January (`mdy`)."""
    currency: Choice | None = None
    """The currency to take, of several. Of a file with one curve, its currency."""
    maturity_column: Choice | None = None
    """The column of tenors or maturity dates, or `none`."""
    decimal_mark: DecimalMark | None = None
    """Whether 1.250 (`point`) or 1,250 (`comma`) is one and a quarter."""
    encoding: Choice | None = None
    """A text file's encoding, such as `cp1250` or `shift_jis`."""
    sheet: Choice | None = None
    """A workbook's sheet, by its name or its number from 1."""
    ignore: Choices | None = None
    """Remarks and columns that change nothing, as a list such as `row 1,Comment`. `sheet` is the sheet's name."""
    layout: Annotated[str, Field(max_length=2_000_000), BeforeValidator(_as_text)] | None = None
    """The `layout` of an earlier answer, or one of your own, as JSON. The file is read by it, with no guessing."""
