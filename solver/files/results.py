"""What the readers answer. Each answer can itself stand in a request, for the part that it holds."""

import datetime
from typing import Any

from solver.schema.base import Part
from solver.schema.mark import MarketQuote, Position
from solver.schema.portfolio import IndexQuote, Name
from solver.schema.timing import ZeroCurve


class Parsed(Part):
    """How a file was read."""

    notes: list[str]
    """Which columns and units were taken, and every row that was left out."""
    columns: list[str]
    """All the headings, to choose overrides from."""
    date: datetime.date | None = None
    """The day that the rows are of, if the file states one."""

    def summary(self) -> str:
        """What it holds, in a few words."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n  ".join([f"{type(self).__name__}: {self.summary()}", *self.notes])

    __str__ = __repr__


class NamedPortfolio(Part):
    """The `portfolio` of a request."""

    names: list[Name]
    """Those that are alive, in the file's order, with spreads in basis points and recoveries as fractions."""
    realised_loss: float = 0.0
    """Loss from the file's defaulted names, as a fraction of the original pool."""
    realised_recovery: float = 0.0
    """Amount recovered from them, likewise."""

    def as_field(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_unset=True)


class Constituents(Parsed):
    """A file's names, and how they were read."""

    portfolio: NamedPortfolio
    """Ready for a request."""

    def as_field(self) -> dict[str, Any]:
        return self.portfolio.as_field()

    def summary(self) -> str:
        return _count(len(self.portfolio.names), "name")


class Quotes(Parsed):
    """A file's tranche and index quotes, and how they were read."""

    quotes: list[MarketQuote]
    """The `quotes` of a mark."""
    index: list[IndexQuote]
    """The index's own quotes, for `portfolio.index`. It may be empty."""

    def as_field(self) -> list[dict[str, Any]]:
        return [quote.model_dump(mode="json", exclude_unset=True) for quote in self.quotes]

    def summary(self) -> str:
        return f"{_count(len(self.quotes), 'tranche quote')} and {_count(len(self.index), 'index quote')}"

    def completing(self, request: dict[str, Any]) -> dict[str, Any]:
        """The index's quotes go to the portfolio, unless it has its own."""
        portfolio = request.get("portfolio")
        if hasattr(portfolio, "model_dump"):
            portfolio = request["portfolio"].model_dump(mode="json", exclude_unset=True)
        if not self.index or not isinstance(portfolio, dict):
            return request
        if portfolio.get("index") or portfolio.get("index_spread_bp"):
            return request
        index = [quote.model_dump(mode="json", exclude_unset=True) for quote in self.index]
        return request | {"portfolio": portfolio | {"index": index}}


class Positions(Parsed):
    """A file's positions, and how they were read."""

    positions: list[Position]
    """The `positions` of a mark, in the file's order."""

    def as_field(self) -> list[dict[str, Any]]:
        return [position.model_dump(mode="json", exclude_unset=True) for position in self.positions]

    def summary(self) -> str:
        return _count(len(self.positions), "position")


class Curve(Parsed):
    """A file's rate curve, and how it was read."""

    rate: ZeroCurve
    """The `rate` of a request."""

    def as_field(self) -> dict[str, Any]:
        return self.rate.model_dump(mode="json", exclude_unset=True)

    def summary(self) -> str:
        return _count(len(getattr(self.rate, self.rate.pillar_field)), "pillar")


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
