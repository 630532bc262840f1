"""A report as HTML, for a notebook."""

from collections.abc import Iterable
from html import escape

from solver.schema.printing import printable
from solver.views.tables import Block, Rank, Table
from solver.views.text import in_words

_MOST_ROWS = 60


def as_html(blocks: Iterable[Block]) -> str:
    """Details are folded away. The classes keep a notebook from typesetting a label with dollar signs."""
    parts = (
        f"<div>{escape(printable(block)) or '&nbsp;'}</div>" if isinstance(block, str) else _html(block)
        for block in in_words(blocks)
    )
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html(table: Table) -> str:
    table = table.cut(_MOST_ROWS)
    if not (columns := table.cells()):
        return ""

    def row(at: int, tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{"left" if column.is_words else "right"};white-space:nowrap">'
            f"{escape(cells[at])}</{tag}>"
            for column, cells in columns
        )
        return f"<tr>{''.join(cells)}</tr>"

    note = f": {escape(printable(table.note))}" if table.note else ""
    body = "".join(row(at + 1, "td") for at in range(len(table.records)))
    foot = f"<tfoot>{row(-1, 'th')}</tfoot>" if table.total else ""
    return (
        f'<details style="margin-top:0.6em"{" open" if table.rank is Rank.MAIN else ""}>'
        f'<summary style="display:list-item"><b>{escape(printable(table.title))}</b>{note}</summary>'
        f"<table><thead>{row(0, 'th')}</thead><tbody>{body}</tbody>{foot}</table></details>"
    )
