"""What looks wrong in a request's market data."""

from collections.abc import Iterator

from solver.credit.deal import Deal
from solver.schema import PricingRequest
from solver.schema.results import Notice


def market_warnings(request: PricingRequest, deal: Deal) -> Iterator[Notice]:
    portfolio = request.portfolio
    quotes = [name.spread_bp for name in portfolio.names or ()] or [portfolio.spread_bp]
    if tiny := sum(quote is not None and quote < 0.2 for quote in quotes):
        yield Notice(
            code="check_units",
            message=f"{tiny} of {len(quotes)} spreads are below 0.2 bp. Write 1% as spread_bp 100, not 0.01.",
        )
    if (factor := deal.pool.basis_factor) and not 0.5 < factor < 2:
        yield Notice(
            code="large_basis",
            message=f"The names' spreads are scaled by {factor:.3g} to meet index_spread_bp. Check both. Well short of "
            "five years a large factor is usual, as the model's short spreads are low.",
        )
