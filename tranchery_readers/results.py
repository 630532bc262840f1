"""What the readers answer. Each answer can itself stand in a request, for the part that it holds."""

import datetime
from typing import Annotated, Any

from pydantic import Field

from solver.schema.base import Input, Output, Part
from solver.schema.fields import Currency, Label
from solver.schema.mark import MarketQuote, Position
from solver.schema.portfolio import IndexQuote, Name
from solver.schema.scenarios import Scenario
from solver.schema.timing import ZeroCurve


class Parsed(Part):
    """How a file was read."""

    notes: list[str]
    """Which columns and units were taken, and every row that was left out."""
    columns: list[str]
    """All the headings, to choose overrides from."""
    date: datetime.date | None = None
    """The day that the rows are of, if the file states one."""
    pool: str | None = None
    """The index or the pool that they are of, if it states one."""
    layout: dict[str, Any] | None = None
    """How the table was read. Give it as the option `layout` to read the next day's file in the same way."""
    unread: list[str] = Field(default_factory=list)
    """The titles and footnotes that were not understood. Check that they change nothing."""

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
    read_with: dict[str, str] = Field(default_factory=dict)
    """The options `tenors` and `bid_ask`, whose defaults depend on the way in."""
    defaulted: list[str] = Field(default_factory=list, exclude_if=lambda labels: not labels)
    """The names that the file marks as defaulted."""

    def as_field(self) -> dict[str, Any]:
        return self.portfolio.as_field()

    def summary(self) -> str:
        return _count(len(self.portfolio.names), "name") + _of(self.pool)


class Quotes(Parsed):
    """A file's tranche and index quotes, and how they were read."""

    quotes: list[MarketQuote]
    """The `quotes` of a mark."""
    index: list[IndexQuote]
    """The index's own quotes, for `portfolio.index`. It may be empty."""

    def as_field(self) -> list[dict[str, Any]]:
        return [quote.model_dump(mode="json", exclude_unset=True) for quote in self.quotes]

    def summary(self) -> str:
        return (
            f"{_count(len(self.quotes), 'tranche quote')} and {_count(len(self.index), 'index quote')}{_of(self.pool)}"
        )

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


class Stated(Output):
    """What a file says of a position beside its terms."""

    pool: str | None = None
    """Its index or pool."""
    currency: str | None = None
    """That of its notional."""


class Positions(Parsed):
    """A file's positions, and how they were read."""

    positions: list[Position]
    """The `positions` of a mark, in the file's order. They have a `pool` if the file states several."""
    stated: list[Stated] = Field(default_factory=list)
    """One for each position, if the file states any pool or currency."""

    def as_field(self) -> list[dict[str, Any]]:
        return [position.model_dump(mode="json", exclude_unset=True) for position in self.positions]

    def summary(self) -> str:
        return _count(len(self.positions), "position")


class Curve(Parsed):
    """A file's rate curve, and how it was read."""

    rate: ZeroCurve
    """The `rate` of a request."""
    currency: str | None = None
    """Its currency, if the file states it or names its benchmark."""

    def as_field(self) -> dict[str, Any]:
        return self.rate.model_dump(mode="json", exclude_unset=True)

    def summary(self) -> str:
        return _count(len(getattr(self.rate, self.rate.pillar_field)), "pillar") + _of(self.currency)


class PoolTerms(Input):
    """What a table of pools says of one."""

    name: Annotated[Label, Field(min_length=1)]
    currency: Currency | None = None
    fx: Annotated[float, Field(gt=0)] | None = None
    """What one unit of its currency is worth in the book's."""
    like: Label | None = None


class Pools(Parsed):
    """A table of a book's pools."""

    pools: list[PoolTerms]

    def summary(self) -> str:
        return _count(len(self.pools), "pool")


class Scenarios(Parsed):
    """A file's scenarios."""

    scenarios: list[Scenario]
    """The `scenarios` of a mark."""

    def as_field(self) -> list[dict[str, Any]]:
        return [scenario.model_dump(mode="json", exclude_unset=True) for scenario in self.scenarios]

    def summary(self) -> str:
        return _count(len(self.scenarios), "scenario")


class Book(Parsed):
    """A whole mark, as its files hold it."""

    request: dict[str, Any]
    """Ready to be marked."""

    def summary(self) -> str:
        return _count(len(self.request.get("pools", [None])), "pool")


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _of(owner: str | None) -> str:
    return f" of {owner}" if owner else ""
