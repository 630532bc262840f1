"""A file as a grid of cells, whatever its format, and the words that point into it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

MAX_CELLS = 500_000
MAX_COLUMNS = 1_000

_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff\ud800-\udfff]")
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")


class Quantity(NamedTuple):
    """A number, and the unit written beside it."""

    value: Decimal
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value}{self.unit}"


Cell = str | Quantity


@dataclass(frozen=True)
class Row:
    number: int
    """From 1, as a spreadsheet shows it."""
    cells: Sequence[Cell]

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [str(cell) for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    rows: Sequence[Row]
    """Those that hold anything."""
    title: str = ""
    separator: str = ""
    """Empty for a workbook's sheet."""


def tidy(text: str) -> str:
    """The text as a person sees it: one line, single spaces, nothing invisible."""
    visible = _INVISIBLE.sub("", _COLOUR_CODES.sub("", text))
    return unicodedata.normalize("NFC", _BLANKS.sub(" ", visible).strip())


def same_text(one: str, other: str) -> bool:
    return tidy(one).casefold() == tidy(other).casefold()


def letter(column: int) -> str:
    """0 is A and 26 is AA."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def quoted(cell: Cell) -> str:
    text = tidy(str(cell))
    return f"'{text}'" if len(text) <= 60 else f"'{text[:59]}…'"


def listed(items: Sequence[object], most: int = 12) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def rows_named(rows: Sequence[Row]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed([row.number for row in rows])}"
