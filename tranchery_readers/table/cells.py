"""A file as a grid of cells, whatever its format, and the words that point into it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from solver.schema import Problem, RequestError

MAX_CELLS = 500_000
MAX_COLUMNS = 1_000
MOST_CHOICES = 100

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff\ud800-\udfff]")
_MISSING = re.compile(
    r"[-–—.]*|#.*|n[./]? ?a\.?|nan|null|none|nil|no (data|quote|value)|n\.v\.|\\n|<na>|\$\$er.*", re.I
)
_RULE = re.compile(r"[-–—=_:+|*]+|```\w*")
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")


class Quantity(NamedTuple):
    """A number, and its suffix: `%`, `pts`, `bp`, `k`, `m` or `bn`."""

    value: Decimal
    suffix: str = ""

    def __str__(self) -> str:
        return f"{self.value}{self.suffix}"


class FormattedNumber(Quantity):
    """A spreadsheet's number whose format, or whose workbook, says more about it."""

    shown: Quantity
    """The number as its format shows it. The suffix is such as `m`, or `÷1000` for a format that only divides."""
    currency = ""
    counts_from_1904 = False


class FormattedDate(str):
    """A spreadsheet's date, as YYYY-MM-DD."""

    lacks = ""
    """The `day` or the `year`, if its format hides one. Whoever typed it then gave none."""


Cell = str | Quantity
UNSAVED = "#FORMULA"
"""Stands for a formula that has no saved value."""


@dataclass(frozen=True, eq=False)
class Row:
    number: int
    """From 1, as a spreadsheet shows it."""
    cells: Sequence[Cell]

    def __getitem__(self, column: int) -> Cell:
        try:
            return self.cells[column]
        except IndexError:
            return ""

    @cached_property
    def filled(self) -> list[str]:
        return [str(cell) for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    rows: Sequence[Row]
    """Those that hold anything."""
    title: str = ""
    separator: str = ""
    """Empty for a workbook's sheet."""
    merged: Sequence[tuple[int, int, int]] = ()
    """The column, the first row and the last of each cell that is merged downwards."""
    struck: Sequence[int] = ()
    """The rows with a cell that is struck through."""
    comments: Sequence[tuple[int, int, str]] = ()
    """The row, the column and the text of each note that is attached to a cell."""
    is_too_wide: bool = False
    notes: Sequence[str] = ()
    """About how its bytes were decoded."""


def tidy(text: str) -> str:
    """The text as a person sees it: one line, single spaces, nothing invisible."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    visible = _INVISIBLE.sub("", _COLOUR_CODES.sub("", text))
    return unicodedata.normalize("NFC", _BLANKS.sub(" ", visible).strip())


def is_rule(row: Row) -> bool:
    """Whether the row is only a line that is drawn with characters."""
    return all(map(_RULE.fullmatch, row.filled))


def same_text(one: str, other: str) -> bool:
    return tidy(one).casefold() == tidy(other).casefold()


def letter(column: int) -> str:
    """0 is A and 26 is AA."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def quoted(cell: object, most: int = 60) -> str:
    text = tidy(str(cell))
    return f"'{text}'" if len(text) <= most else f"'{text[: most - 1]}…'"


def listed(items: Sequence[object], most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def rows_named(rows: Iterable[Row]) -> str:
    numbers = sorted({row.number for row in rows})
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"


def is_missing(cell: object) -> bool:
    """Whether it is blank, or what a terminal, a spreadsheet or a database writes for no value."""
    return isinstance(cell, str) and (not cell or (not cell[0].isdigit() and bool(_MISSING.fullmatch(cell))))


def doubt(option: str, cause: str, choices: Iterable[object] = ()) -> RequestError:
    """A refusal that the option settles."""
    offered = tuple(map(str, islice(choices, MOST_CHOICES))) or None
    return RequestError([Problem(pointer=f"/{option}", detail=cause, option=option, choices=offered)])
