"""What pairing needs of a mark: its pools and its positions' terms. A request has them as well as a result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from typing import Self

from solver.schema import MarkResult
from solver.schema.base import printable
from solver.schema.book import Position
from solver.schema.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class ListedPool:
    name: str | None
    currency: str | None
    labels: Sequence[str | None]
    """Of its surviving names."""
    portfolio: Portfolio | None
    """None in a mark that was saved without its request."""

    @classmethod
    def of(cls, name: str | None, currency: str | None, portfolio: Portfolio) -> Self:
        return cls(name, currency, [each.name for each in portfolio.names or ()], portfolio)

    @property
    def realised_loss(self) -> float:
        return self.portfolio.realised_loss if self.portfolio else 0.0

    @property
    def realised_recovery(self) -> float:
        return self.portfolio.realised_recovery if self.portfolio else 0.0

    def __str__(self) -> str:
        return "the unnamed pool" if self.name is None else f"pool {printable(self.name)!r}"


@dataclass(frozen=True)
class ListedMark:
    day: date
    currency: str | None
    pools: Sequence[ListedPool]
    positions: Sequence[Position]
    """Each has its pool's name, and its maturity as a date."""

    @classmethod
    def of(cls, mark: MarkResult) -> Self:
        if portfolios := mark.portfolios():
            pools = [ListedPool.of(pool.name, pool.currency, portfolios[pool.name]) for pool in mark.pools]
        else:
            pools = [ListedPool(None, mark.currency, [each.name for each in mark.totals.name_cs01], None)]
        # Only the request has the prices of trades, and a result's positions may have been cut down since.
        asked = mark.request.positions if mark.request and len(mark.request.positions) == len(mark.positions) else ()
        terms = set(Position.model_fields)
        positions = [
            Position.model_construct(**marked.model_dump(include=terms), traded_upfront=price)
            for marked, price in zip_longest(mark.positions, (each.traded_upfront for each in asked))
        ]
        return cls(mark.valuation_date, mark.currency, pools, positions)


def contract_of(position: Position) -> tuple[Hashable, ...]:
    """The terms within a pool that make a unit of notional worth what it is."""
    return position.name, position.attach, position.detach, position.coupon_bp, position.side, position.maturity
