"""Matches a file's headings and remarks against a layout's, which may have slots for what changes from day to day."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from tranchery_readers.table.cells import Row, letter, tidy
from tranchery_readers.table.dates import DATE_WITHIN
from tranchery_readers.table.numbers import is_number

T = TypeVar("T")

SHEET = "[sheet] "
"""Starts the remark that is a sheet's or a file's name."""
STRUCK = "[struck through]"
"""The comment on a row with a cell that is struck through."""
ENDING = re.compile(r"(?:[(\[]| [-–] )([^()\[\]]+)[)\]]?$|[*†‡¹²³]$")
TIME = re.compile(r"(?<![0-9:])[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?")
_DATE = DATE_WITHIN.pattern.replace(r"([./-])", "[./-]").replace(r"\1", "[./-]")
_SLOTS = {
    "date": _DATE,
    "any date": _DATE,
    "time": TIME.pattern,
    "reference": r"[0-9]+(?:[.,][0-9]+)?(?: [0-9]+/[0-9]+| ?[¼½¾⅛⅜⅝⅞]|/[0-9]+(?:[.,][0-9]+)?)?",
    "number": r"[^\s0-9]{0,5}[0-9]\S*",
    "digits": "[0-9]+",
}
_SLOT = re.compile(rf"\{{({'|'.join(_SLOTS)})\}}")


class Texts(Generic[T]):
    """A layout's texts, each with its meaning. Case and spacing do not matter."""

    def __init__(self, meanings: Mapping[str, T]) -> None:
        self.meanings = meanings
        self._exact = {tidy(text).casefold(): text for text in meanings}
        self._slotted: dict[str, list[tuple[re.Pattern[str], list[str], str]]] = defaultdict(list)
        for folded, text in sorted(self._exact.items()):
            if len(parts := _SLOT.split(folded)) > 1:
                # The groups are atomic, so that no text takes long to match.
                pattern = "".join(f"((?>{_SLOTS[x]}))" if at % 2 else re.escape(x) for at, x in enumerate(parts))
                self._slotted[parts[0][:1]].append((re.compile(pattern), parts[1::2], text))

    def find(self, text: str) -> tuple[str, dict[str, Any]] | None:
        """The layout's text that this one matches, and the date or reference level in its slots."""
        if (folded := text.casefold()) in self._exact:
            return self._exact[folded], {}
        for pattern, slots, known in (*self._slotted.get(folded[:1], ()), *self._slotted.get("", ())):
            if match := pattern.fullmatch(folded):
                filled = zip(slots, match.groups(), strict=True)
                return known, {slot: value for slot, value in filled if slot in ("date", "reference")}
        return None


def text_of(row: Row) -> str:
    """A row as one line. Each number in it is one word."""
    return " ".join(cell.replace(" ", "") if " " in cell and is_number(cell) else cell for cell in row.filled)


def headings_in(header: Sequence[Row], width: int) -> list[str]:
    """Each column's heading: its cells in the header's rows, or else its letter.

    A cell that is merged over several columns has its text in the first, and heads the others too.
    """
    headings, over = [], [""] * len(header)
    for at in range(width):
        cells = [str(row[at]) for row in header]
        over = [cell or (over[level] if any(cells[level:]) else "") for level, cell in enumerate(cells)]
        headings.append(" ".join(filter(None, over)) or letter(at))
    return headings


def numbered(headings: Sequence[str]) -> list[str]:
    """The keys of a layout's `columns`. A heading's second use is `Heading #2`."""
    counts: dict[str, int] = defaultdict(int)
    keys = []
    for heading in headings:
        counts[folded := heading.casefold()] += 1
        keys.append(heading if counts[folded] == 1 else f"{heading} #{counts[folded]}")
    return keys
