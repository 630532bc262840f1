"""All the estimands that some trades' risks need. A risk job holds one of each tranche, and a mark holds a book."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from solver.credit.deal import Deal
from solver.credit.trades import Trades
from solver.measures.book import Book
from solver.measures.bumps import BUMPED, MarketBump, bumped
from solver.measures.cs01 import Widening
from solver.measures.exposure import Exposure
from solver.measures.revaluation import Revaluation
from solver.measures.tolerance import Options
from solver.mlmc.errors import Estimates
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property


class Risks:
    """Estimands and their totals go by the measure's name."""

    def __init__(
        self,
        deal: Deal,
        trades: Trades,
        options: Options,
        measures: Collection[str],
        tranches: Deal | None,
        book: Book | None = None,
        jumping: Sequence[int] = (),
        index: Deal | None = None,
    ) -> None:
        """`tranches` are the trades that need paths, and `book` how much is held of each. `jumping` are the names whose
        default is priced. `index` is the pool that hedges the deal's, if that is another."""
        self._measures, self._book, self._jumping, self._index = measures, book, jumping, index or deal
        self._exposure = tranches and Exposure(tranches, options)
        self._hedges_itself, self._own_quotes = index is None, options.own_quotes
        self.bumps: dict[str, Revaluation] = {
            measure: bumped(measure, deal, trades, options) for measure in BUMPED if measure in measures
        }
        if {"market_cs01", "market_delta"} & set(measures):
            self.market = MarketBump(self._index, options)
            self.bumps["market_cs01"] = self.market.of(deal, trades)

    @cached_property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        estimands: dict[str, Sequence[Estimand]] = {}
        if self._exposure and {"cs01", "delta", "name_cs01"} & set(self._measures):
            estimands["cs01"] = self._exposure.cs01("name_cs01" in self._measures, self._book)
        estimands |= {measure: bump.estimands for measure, bump in self.bumps.items() if bump.estimands}
        if self._exposure and self._jumping:
            estimands["jump_to_default"] = self._exposure.defaults(self._jumping, self._book)
        return estimands

    def slopes(self, totals: Mapping[str, Total]) -> dict[str, tuple[Estimates, Estimates]]:
        """For each measure that is a slope between two shifts: by trade, and for all the trades together."""
        figures = {measure: bump.figures(totals.get(measure)) for measure, bump in self.bumps.items()}
        return {measure: (by_trade[0], together) for measure, (by_trade, together) in figures.items()}

    @property
    def index_cs01_legs(self) -> Floats:
        """The change in the hedging index's protection leg and annuity, for 1 bp on every name."""
        own = self._exposure if self._hedges_itself else None
        return np.asarray((own.widening if own else Widening.of(self._index, self._own_quotes)).index_legs)
