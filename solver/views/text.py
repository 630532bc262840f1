"""A report as plain text, for the terminal and for prints."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from solver.schema.printing import printable
from solver.schema.report import Heading, Headlines
from solver.views.tables import Block, Rank, Table

_GAP = "  "


def in_words(blocks: Iterable[Block]) -> Iterator[str | Table]:
    """Lines and tables alone. An empty line sets a line apart from the table above it."""
    is_below_table = False
    for block in blocks:
        if isinstance(block, Table):
            if block.rank is not Rank.APPENDIX and block.records:
                is_below_table = True
                yield block
        elif line := _line(block):
            if is_below_table or isinstance(block, Heading):
                yield ""
            is_below_table = False
            yield line


def _line(block: Block) -> str | None:
    if isinstance(block, Headlines):
        return " ".join(f"{title}: {figure}." for title, figure in block.figures)
    if isinstance(block, Heading) and block.is_pool:
        return f"── Pool {block.title}: {block.note} ──"
    return block if isinstance(block, str) else None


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
    for block in in_words(blocks):
        if isinstance(block, str):
            lines.append(printable(block))
        else:
            for part in layout(block):
                lines += ["", printable(block.caption), *part]
    return "\n".join(lines)
