"""Base correlations above a gap in the quotes.

The dealers' bootstrap stops at a gap, and correlations held flat above it would give poor deltas. The joint model meets
the quotes all the same, and prices the gap. So the bootstrap goes on from the model's own prices.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from solver.copula.quotes import CopulaQuotes
from solver.credit.deal import terms_of
from solver.joint.deal import JointDeal
from solver.schema.model import SkewQuote
from solver.schema.quotes import Quote
from solver.schema.requests import QuotedTranche


def has_gap(copula: CopulaQuotes) -> bool:
    starts, ends = copula.pool.strikes(terms_of(copula.tranches)[:2])
    return bool((np.abs(starts[starts > 0, None] - ends).min(axis=1) > 1e-9).any())


def bridged(copula: CopulaQuotes, quotes: Sequence[SkewQuote], deal: JointDeal) -> list[SkewQuote]:
    """One maturity's quotes, with a correlation at every strike that has one. The deal is at the quotes' level."""
    pool, reached = copula.pool, max(copula.curve.detachments, default=0.0)
    points = np.unique(terms_of(quotes)[:2])
    points = points[(points > reached) & (pool.strikes(points) > 0) & (pool.strikes(points) < pool.most_loss)]
    if not (ends := list(pairwise([reached, *points.tolist()]))):
        return list(quotes)
    protection = deal.with_tranches(np.column_stack([ends, np.zeros(len(ends))]).T).tie.legs.on_pilot[0]
    priced = [
        QuotedTranche.model_construct(attach=attach, detach=detach, quote=Quote.model_construct(upfront=upfront))
        for (attach, detach), upfront in zip(ends, protection.tolist(), strict=True)
    ]
    below = [tranche for place, tranche in enumerate(copula.priced()) if place in copula.correlations]
    curve = CopulaQuotes(pool, [*below, *priced]).curve
    found = dict(zip(curve.detachments, curve.correlations, strict=True))
    detachments = {quote.detach for quote in quotes}
    return [
        quote.model_copy(
            update={
                "base_correlation": found.get(quote.detach) if quote.detach > reached else quote.base_correlation,
                "attach_correlation": None if quote.attach in detachments else found.get(quote.attach),
            }
        )
        for quote in quotes
    ]
