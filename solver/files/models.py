"""What the reader is told, and what it answers."""

from typing import Annotated, Literal

from pydantic import Field

from solver.schema.base import Input, Output
from solver.schema.requests import Name

MAX_FILE_BYTES = 8_000_000

SpreadUnit = Literal["bp", "percent", "decimal"]
RecoveryUnit = Literal["fraction", "percent"]
DecimalMark = Literal["point", "comma"]
Choice = Annotated[str, Field(min_length=1, max_length=200)]


class ReadOptions(Input):
    """Overrides of what the reader would work out. A column is given by its heading, its letter or its number."""

    name_column: Choice | None = None
    """The column of names, or `none`."""
    spread_column: Choice | None = None
    """The column of five-year spreads: its heading, its letter, or its number from 1."""
    recovery_column: Choice | None = None
    """The column of recoveries, or `none`."""
    weight_column: Choice | None = None
    """The column of weights or notionals, or `none`."""
    spread_unit: SpreadUnit | None = None
    """The unit of spreads that carry none: 55 bp is 55, 0.55 or 0.0055."""
    recovery_unit: RecoveryUnit | None = None
    """The unit of recoveries that carry none: 40% is 0.4 or 40."""
    decimal_mark: DecimalMark | None = None
    """Whether 1.250 (`point`) or 1,250 (`comma`) is one and a quarter."""
    encoding: Choice | None = None
    """A text file's encoding, such as `cp1250` or `shift_jis`."""
    sheet: Choice | None = None
    """A workbook's sheet, by its name or its number from 1."""


class NamedPortfolio(Output):
    """The `portfolio` of a request."""

    names: list[Name]
    """In the file's order, with spreads in basis points and recoveries as fractions."""


class Constituents(Output):
    """A file's names, and how they were read."""

    portfolio: NamedPortfolio
    """Ready for a request."""
    notes: list[str]
    """Which columns and units were taken, and every row that was left out."""
    columns: list[str]
    """All the headings, to choose overrides from."""
