"""What each kind of result shows: in the terminal, in a print, in a notebook and on the page alike."""

from collections.abc import Iterator

from solver.schema import MarkResult, PricingResult
from solver.schema.base import Output
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.explanation import ExplanationResult
from solver.schema.report import Heading
from solver.schema.results import ExpectationResult
from solver.views import book_tables, change_tables, price_tables
from solver.views.fit_tables import NOTED_IN_TABLES
from solver.views.records import Records
from solver.views.tables import Block, Rank, Table

_BRIEF_ROWS = 12
_BRIEF_POOLS = 3
_BRIEF_WARNINGS = 8


def body(result: Output, records: Records, levels: bool = False) -> Iterator[Block]:
    if isinstance(result, PricingResult):
        yield from price_tables.of_result(result, records, levels)
    elif isinstance(result, ExpectationResult):
        yield from price_tables.of_expectation(result, records)
    elif isinstance(result, MarkResult):
        yield from book_tables.of_mark(result, records)
    elif isinstance(result, ExplanationResult):
        yield from change_tables.of_explanation(result, records)
    elif isinstance(result, Comparison):
        yield from change_tables.of_comparison(result, records)
    elif isinstance(result, PriceComparison):
        yield from change_tables.of_price_comparison(records)


def warnings(result: Output, records: Records) -> Iterator[str]:
    for warning in records["warnings"]:
        if warning["code"] not in NOTED_IN_TABLES:
            yield f"{warning['message']} (About {warning['about']}.)" if "about" in warning else warning["message"]
    if not getattr(result, "converged", True):
        yield "The tolerance was missed: the errors shown are those that were reached."


def blocks(result: Output) -> list[Block]:
    records = Records(result)
    return [*body(result, records), *(f"Warning: {warning}" for warning in warnings(result, records))]


def brief(result: Output) -> Iterator[Block]:
    """The main tables, cut short. The table of pools stands for all but the first few."""
    records, pools = Records(result), 0
    for block in body(result, records):
        pools += isinstance(block, Heading) and block.is_pool
        if pools > _BRIEF_POOLS:
            yield "The other pools' positions and fits are in to_frame() and to_frame('fits')."
            break
        if not isinstance(block, Table):
            yield block
        elif block.rank is Rank.MAIN:
            yield block.cut(2 * _BRIEF_ROWS if block.drawing == "bars" else _BRIEF_ROWS)
    said = list(warnings(result, records))
    yield from (f"Warning: {warning}" for warning in said[:_BRIEF_WARNINGS])
    if len(said) > _BRIEF_WARNINGS:
        yield f"to_frame('warnings') has {len(said) - _BRIEF_WARNINGS:,} more."
