"""What each kind of result shows, in the terminal, in a print and in a notebook alike."""

from collections.abc import Iterator

from solver.schema import MarkResult, PricingResult
from solver.schema.base import Output
from solver.schema.comparison import Comparison
from solver.views import book_tables, price_tables
from solver.views.records import Records
from solver.views.tables import Block

_BRIEF_ROWS = 12


def body(result: Output, records: Records, levels: bool = False) -> Iterator[Block]:
    if isinstance(result, PricingResult):
        yield from price_tables.of_result(result, records)
        if levels:
            yield from price_tables.of_levels(result, records)
    elif isinstance(result, MarkResult):
        yield from book_tables.of_mark(result, records)
    elif isinstance(result, Comparison):
        yield from book_tables.of_comparison(result, records)


def warnings(result: Output, records: Records) -> Iterator[str]:
    for warning in records["warnings"]:
        about = f" ({warning['about']})" if "about" in warning else ""
        yield f"Warning{about}: {warning['message']}"
    if not getattr(result, "converged", True):
        yield "The tolerance was missed: the errors shown are those that were reached."


def blocks(result: Output) -> list[Block]:
    records = Records(result)
    return [*body(result, records), *warnings(result, records)]


def brief(result: Output) -> Iterator[Block]:
    for block in blocks(result):
        if isinstance(block, str):
            yield block
        elif not block.is_detail:
            yield block.cut(_BRIEF_ROWS)
