"""The positions of one pool and maturity on one fit: their risk, beside their values."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.tally import Tally
from solver.jobs.mark.valuation import Valuation
from solver.measures.bumps import MarketBump, bumped
from solver.measures.closed_forms import name_cs01s
from solver.measures.cs01 import Widening
from solver.measures.cs01_figures import by_name
from solver.measures.exposure import Exposure
from solver.measures.revaluation import Revaluation
from solver.mlmc.errors import Estimates
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.model import Model


class ValuationAndRisk(Valuation):
    """Figures by name are under the pool's place in its tally."""

    def __init__(self, book: MarkedBook, group: Group, fit: int, model: Model) -> None:
        super().__init__(book, group, fit, model)
        self._measures = book.request.sensitivities
        self._index = group.pool.index.deal(self._fit, model, group.maturity) if group.pool.like else self._deal

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return super().estimands | self._of_risk

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally = super().tally(totals)
        for name, figures in self._of_spreads(totals):
            tally.put((*self.key, name), figures, self._weight)
        for name, figures in self._of_names(totals):
            tally.put((self._group.pool.place, name), figures, self._weight)
        for name, bump in self._bumps.items():
            by_trade, together = bump.figures(totals.get(name))
            tally.put((*self.key, name), by_trade[0], self._weight)
            tally.put((*self.key, name, "total"), together, self._weight)
        return tally

    @cached_property
    def _of_risk(self) -> dict[str, Sequence[Estimand]]:
        estimands: dict[str, Sequence[Estimand]] = {name: bump.estimands for name, bump in self._bumps.items()}
        if self._holdings:
            book = self._holdings.book(self._amounts)
            estimands["CS01s"] = self._exposure.cs01(split=True, book=book)
            estimands["jumps to default"] = [self._exposure.defaults(range(len(self._deal.pool.x0)), book)]
        return estimands

    @cached_property
    def _exposure(self) -> Exposure:
        assert self._holdings
        return Exposure(self._holdings.deal, self._options)

    @cached_property
    def _market(self) -> MarketBump:
        return MarketBump(self._index, self._options)

    @cached_property
    def _bumps(self) -> dict[str, Revaluation]:
        deal, trades = self._deal, self._group.trades
        bumps: dict[str, Revaluation] = {
            measure: bumped(measure, deal, trades, self._options) for measure in self._measures
        }
        return {"market_cs01": self._market.of(deal, trades), **bumps}

    def _of_spreads(self, totals: Mapping[str, Total]) -> Iterator[tuple[str, Estimates | Floats]]:
        by_trade, together = [Estimates.exact(self._name_cs01s)], [Estimates.exact(self._name_cs01s.sum(keepdims=True))]
        if holdings := self._holdings:
            cs01s = totals["CS01s"].estimates(lambda stats: holdings.mixed(stats.target_means), holdings.lows)
            by_trade.append(holdings.of_all(cs01s).times(self._amounts))
            together.append(totals["CS01s"].targets[-1:].times(holdings.book(self._amounts).gross))
        yield "cs01", Estimates.added(by_trade)
        yield "cs01 total", Estimates.added(together)
        widening = self._exposure.widening if holdings and self._index is self._deal else Widening.of(self._index)
        yield "index cs01", widening.index_legs
        yield "index market_cs01", self._market.index_legs

    @cached_property
    def _name_cs01s(self) -> Floats:
        return name_cs01s(self._deal, self._group.trades)

    def _of_names(self, totals: Mapping[str, Total]) -> Iterator[tuple[str, Estimates | Floats]]:
        """A single name's default pays its loss, and ends its contract."""
        trades, pool, labels = self._group.trades, self._deal.pool, self._deal.market.labels
        names = np.array([labels.index(name) for name in trades.names if name is not None], int)
        protection, annuity = self._exact_legs[:, trades.is_name]
        gains = 1 - pool.recoveries[names] - (protection - trades.coupons[trades.is_name] * annuity)
        yield "name_cs01", np.bincount(names, self._name_cs01s[trades.is_name], len(labels)).astype(float)
        yield "jump_to_default", np.bincount(names, gains * self._amounts[trades.is_name], len(labels)).astype(float)
        if self._holdings:
            gross = self._holdings.book(self._amounts).gross
            yield "name_cs01", by_name(totals["CS01s"], 0).times(gross)
            yield "jump_to_default", totals["jumps to default"].targets.times(gross)
