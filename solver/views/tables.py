"""A table for people: columns that pick from records, and its layout as text and as HTML."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, Self

from solver.schema.printing import ABSENT, plus_minus, printable, rounded, span
from solver.views.records import Record

_GAP = "  "
_HTML_ROWS = 60


@dataclass(frozen=True)
class Column:
    heading: str
    cell: Callable[[Record], str | None]
    """None where the record has nothing for it."""
    is_words: bool = False


def _picking(key: str, show: Callable[[Any], str]) -> Callable[[Record], str | None]:
    return lambda record: None if record.get(key) is None else show(record[key])


def words(heading: str, key: str) -> Column:
    return Column(heading, _picking(key, str), is_words=True)


def number(heading: str, key: str, spec: str = "z,.0f", scale: float = 1) -> Column:
    return Column(heading, _picking(key, lambda value: format(value * scale, spec)))


def yes_no(heading: str, key: str) -> Column:
    return Column(heading, _picking(key, lambda truth: "yes" if truth else "NO"))


def estimate(heading: str, key: str, scale: float = 1, error: str | None = None, per: str | None = None) -> Column:
    """A value with its error, which is in `error` or else `key`_rmse, times `scale` and the record's `per`."""

    def cell(record: Record) -> str | None:
        factor = record.get(per) if per else 1
        if record.get(key) is None or factor is None:
            return None
        return plus_minus(record[key] * scale * factor, (record.get(error or f"{key}_rmse") or 0) * scale * factor)

    return Column(heading, cell)


def amount(heading: str, key: str, error: str | None = None) -> Column:
    """An estimate in currency. An error below a cent is no reason to show more digits."""
    usual = estimate(heading, key, error=error).cell

    def cell(record: Record) -> str | None:
        if record.get(key) is not None and (record.get(error or f"{key}_rmse") or 0) < 0.01:
            return rounded(record[key], 2 if 0 < abs(record[key]) < 100 else 0)
        return usual(record)

    return Column(heading, cell)


def _span(record: Record) -> str | None:
    return span(record["attach"], record["detach"]) if "attach" in record else None


TRANCHE = Column("Tranche", _span, is_words=True)


@dataclass(frozen=True)
class Table:
    """A column that holds nothing is left out. The first one names the rows."""

    title: str
    columns: Sequence[Column]
    records: Sequence[Record]
    total: Record | None = None
    """A last row, which stays when the table is cut short."""
    is_detail: bool = False
    """Whether a brief view leaves it out."""

    def cut(self, most: int) -> Self:
        if len(self.records) <= most:
            return self
        title = f"{self.title} (the first {most} of {len(self.records):,}; to_frame() has all)"
        return replace(self, title=title, records=self.records[:most])

    def cells(self) -> list[tuple[Column, list[str]]]:
        """Each column with its cells, the heading first, free of control codes."""
        filled = []
        for column in self.columns:
            cells = [column.cell(record) for record in self.records]
            if any(cell is not None for cell in cells):
                shown = [ABSENT if cell is None else cell for cell in cells]
                last = [column.cell(self.total) or ""] if self.total else []
                filled.append((column, [printable(cell) for cell in (column.heading, *shown, *last)]))
        return filled


Block = str | Table
"""A line of words, or a table."""


def layout(table: Table, room: float = math.inf, spelt: Callable[[str], str] = str) -> Iterator[list[str]]:
    """The table's lines, in as many parts as it takes to fit the room: digits are never cut off."""
    columns = [_padded(list(map(spelt, cells)), column.is_words) for column, cells in table.cells()]
    parts = [columns[:1]]
    for column in columns[1:]:
        if len(parts[-1]) > 1 and _width(_GAP.join(each[0] for each in (*parts[-1], column))) > room:
            parts.append(columns[:1])
        parts[-1].append(column)
    for part in parts if columns else ():
        head, *body = (_GAP.join(row) for row in zip(*part, strict=True))
        rule = spelt("─") * _width(head)
        if table.total:
            body.insert(-1, rule)
        yield [line.rstrip() for line in (head, rule, *body)]


def _padded(cells: list[str], to_the_left: bool) -> list[str]:
    widest = max(map(_width, cells))
    gaps = ((cell, " " * (widest - _width(cell))) for cell in cells)
    return [cell + gap if to_the_left else gap + cell for cell, gap in gaps]


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def as_text(blocks: Iterable[Block]) -> str:
    lines = []
    for block in blocks:
        if isinstance(block, str):
            lines.append(printable(block))
        else:
            for part in layout(block):
                lines += ["", printable(block.title), *part]
    return "\n".join(lines)


def as_html(blocks: Iterable[Block]) -> str:
    """Details are folded away. The classes keep a notebook from typesetting a label with dollar signs."""
    parts = (f"<div>{escape(printable(block))}</div>" if isinstance(block, str) else _html(block) for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html(table: Table) -> str:
    table = table.cut(_HTML_ROWS)
    if not (columns := table.cells()):
        return ""

    def row(at: int, tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{"left" if column.is_words else "right"};white-space:nowrap">'
            f"{escape(cells[at])}</{tag}>"
            for column, cells in columns
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row(at + 1, "td") for at in range(len(table.records)))
    foot = f"<tfoot>{row(-1, 'th')}</tfoot>" if table.total else ""
    return (
        f'<details style="margin-top:0.6em"{"" if table.is_detail else " open"}>'
        f'<summary style="display:list-item"><b>{escape(printable(table.title))}</b></summary>'
        f"<table><thead>{row(0, 'th')}</thead><tbody>{body}</tbody>{foot}</table></details>"
    )
