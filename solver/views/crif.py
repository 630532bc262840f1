"""A mark's sensitivities in ISDA's Common Risk Interchange Format, from which SIMM's initial margin is computed."""

from collections.abc import Iterator
from typing import Any

from solver import simm
from solver.schema import MarkResult, RequestError
from solver.schema.book_results import SPREAD_TENORS, HolderRisk, PositionResult

COLUMNS = (
    *("TradeID", "PortfolioID", "ProductClass", "RiskType", "Qualifier", "Bucket", "Label1", "Label2"),
    *("Amount", "AmountCurrency", "AmountUSD"),
)
NO_COUNTERPARTY = "Unassigned"

_Risk = tuple[str, str, str, str, str, float]
"""The columns from `RiskType` to `Amount`."""
_NEGLIGIBLE = 1e-6  # of a unit of currency: rounding leaves about this in a bucket that has no risk


def dollar_rates(mark: MarkResult) -> dict[str, float]:
    """What each currency is worth in dollars. It refuses a mark that cannot give a CRIF."""
    missing = [measure for measure in simm.CRIF_MEASURES if getattr(mark.totals, measure) is None]
    if missing or mark.request is None:
        cause = f"A CRIF needs a mark whose measures include {', '.join(missing or simm.CRIF_MEASURES)}"
        raise RequestError.at("/measures", cause)
    return simm.dollar_rates(mark.request)


def rows(mark: MarkResult) -> Iterator[dict[str, Any]]:
    """Trade by trade. Credit rows that are netted by counterparty belong to no trade, and come last."""
    dollars = dollar_rates(mark)
    for place, counterparty, currency, risks in sorted(
        _holders(mark), key=lambda each: (each[0] is None, each[0] or 0)
    ):
        position = None if place is None else mark.positions[place]
        trade = "Netted" if position is None else position.id or position.label or f"#{place}"
        for *risk, amount in risks:
            if abs(amount) > _NEGLIGIBLE:
                cells = (
                    trade,
                    counterparty or NO_COUNTERPARTY,
                    "Credit",
                    *risk,
                    amount,
                    currency,
                    amount * dollars[currency],
                )
                yield dict(zip(COLUMNS, cells, strict=True))


def _holders(mark: MarkResult) -> Iterator[tuple[int | None, str | None, str, Iterator[_Risk]]]:
    """Each one's position, counterparty, currency and risks."""
    issuers = simm.issuers(mark)
    for pool in mark.pools:
        for holder in pool.name_tenor_cs01 or ():
            currency = str(holder.currency)
            yield holder.position, holder.counterparty, currency, _credit(issuers[pool.name], holder, currency)
    for place, position in enumerate(mark.positions):
        yield place, position.counterparty, str(position.currency), _correlations_and_rates(position)


def _credit(issuers: list[list[simm.Issuer]], holder: HolderRisk, currency: str) -> Iterator[_Risk]:
    for name, amounts in zip(holder.names, holder.values, strict=True):
        for issuer in issuers[name]:
            for tenor, amount in zip(SPREAD_TENORS, amounts, strict=True):
                yield (
                    "Risk_CreditQ",
                    issuer.qualifier,
                    issuer.bucket,
                    tenor.lower(),
                    currency,
                    amount / len(issuers[name]),
                )


def _correlations_and_rates(position: PositionResult) -> Iterator[_Risk]:
    """SIMM has one base correlation risk for a family, which is that of all its strikes and maturities together."""
    if correlations := position.base_correlation01:
        pool = correlations[0].pool
        family = simm.index_family(pool) or pool or simm.UNNAMED_INDEX
        yield "Risk_BaseCorr", family, "", "", "", sum(each.value for each in correlations)
    for each in position.tenor_rate01 or ():
        currency = str(each.currency)
        yield "Risk_IRCurve", currency, simm.rate_bucket(currency), each.tenor.lower(), "OIS", each.value
