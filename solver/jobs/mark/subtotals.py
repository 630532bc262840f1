"""The subtotals of a mark's trading books."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.jobs.mark.book import MarkedBook
from solver.measures.price_figures import ZERO, entry
from solver.mlmc.errors import Estimates
from solver.schema.book_results import BookResult, PositionResult, Totals
from solver.schema.results import Estimate


def of_books(book: MarkedBook, positions: Sequence[PositionResult], totals: Totals) -> Iterator[BookResult]:
    """The subtotal of each trading book; none if no position names a book."""
    members: dict[str | None, list[tuple[PositionResult, float]]] = {each.book: [] for each in positions}
    for group in book.groups:
        for place in group.places:
            members[positions[place].book].append((positions[place], group.pool.fx))
    for name, own in members.items() if list(members) != [None] else ():
        value, market_cs01 = (
            _sum([(each.value, fx) for each, fx in own]),
            _sum([(each.market_cs01 or ZERO, fx) for each, fx in own]),
        )
        if len(members) == 1:
            value, market_cs01 = totals.value, totals.market_cs01 or ZERO
        yield BookResult(
            name=name, value=value, accrued=sum(each.accrued * fx for each, fx in own), market_cs01=market_cs01
        )


def _sum(terms: Sequence[tuple[Estimate, float]]) -> Estimate:
    """Positions share their paths, so their errors may all lean one way. The sum of the errors is a bound."""
    value, std_error, bias = np.sum(
        [[fx * each.value, fx * each.std_error, fx * abs(each.bias)] for each, fx in terms], axis=0
    )[:, None]
    return entry(Estimates(value, std_error, bias), 0)
