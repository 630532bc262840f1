"""The positions of one pool and maturity on one fit: their risk, beside their values."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.tally import Tally
from solver.jobs.mark.valuation import Valuation
from solver.joint.deal import JointDeal
from solver.joint.other_priors import changes_in_legs
from solver.measures.closed_forms import index_legs, name_cs01s
from solver.measures.cs01_figures import by_name, cs01s_of
from solver.measures.risks import Risks
from solver.mlmc.errors import Estimates
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.model import Model

_ALWAYS = "market_cs01", "cs01", "name_cs01"


class ValuationAndRisk(Valuation):
    """Adds the risks to a valuation's tally. The figures by name are keyed by the pool's place."""

    def __init__(self, book: MarkedBook, group: Group, fit: int, model: Model) -> None:
        super().__init__(book, group, fit, model)
        self._request = book.request
        self._index = group.pool.index.deal(self._fit, model, group.maturity) if group.pool.like else None

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return super().estimands | self._risks.estimands

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally = super().tally(totals)
        for name, figures in self._of_spreads(totals):
            tally.put((*self.key, name), figures, self._weight)
        for name, figures in self._of_names(totals):
            tally.put((self._group.pool.place, name), figures, self._weight)
        for name, (by_trade, together) in self._risks.slopes(totals).items():
            tally.put((*self.key, name), by_trade, self._weight)
            tally.put((*self.key, name, "total"), together, self._weight)
        if "model_range" in self._request.measures:
            tally.put((*self.key, "other priors"), self._under_other_priors(), self._weight)
        return tally

    @cached_property
    def _risks(self) -> Risks:
        holdings, measures = self._holdings, (*_ALWAYS, *self._request.sensitivities)
        tranches, book = (holdings.deal, holdings.book(self._amounts)) if holdings else (None, None)
        every_name = range(len(self._deal.pool.x0))
        return Risks(self._deal, self._group.trades, self._options, measures, tranches, book, every_name, self._index)

    def _of_spreads(self, totals: Mapping[str, Total]) -> Iterator[tuple[str, Estimates | Floats]]:
        by_trade, together = [Estimates.exact(self._name_cs01s)], [Estimates.exact(self._name_cs01s.sum(keepdims=True))]
        if holdings := self._holdings:
            cs01s = cs01s_of(totals["cs01"], lambda stats: holdings.mixed(stats.target_means), holdings.lows)
            by_trade.append(holdings.of_all(cs01s).times(self._amounts))
            of_book = cs01s_of(totals["cs01"], lambda stats: stats.target_means[:, -1:], np.array([-1]))
            together.append(of_book.times(holdings.book(self._amounts).gross))
        yield "cs01", Estimates.added(by_trade)
        yield "cs01 total", Estimates.added(together)
        yield "index cs01", self._risks.index_cs01_legs
        yield "index market_cs01", self._risks.market.index_legs
        yield "index legs", index_legs(self._index or self._deal, self._options.own_quotes)

    def _under_other_priors(self) -> Floats:
        """The change in value by (prior, trade). It is 0 for a quoted tranche at the quote's coupon."""
        holdings, trades = self._holdings, self._group.trades
        if not (holdings and isinstance(holdings.deal, JointDeal)):
            return np.zeros((1, len(trades)))
        protection, annuity = changes_in_legs(holdings.deal)[..., holdings.lows].swapaxes(0, 1)
        is_quoted, _, coupons = (each[holdings.lows] for each in self._values.quotes)
        upfronts = np.where(is_quoted, coupons * annuity, protection) - holdings.coupons * annuity
        return holdings.of_all(Estimates.exact(upfronts)).value * self._amounts * ~self._group.is_exact

    @cached_property
    def _name_cs01s(self) -> Floats:
        return name_cs01s(self._deal, self._group.trades)

    def _of_names(self, totals: Mapping[str, Total]) -> Iterator[tuple[str, Estimates | Floats]]:
        """The CS01 and the jump to default of each name. A default pays a single-name CDS its loss, and ends it."""
        trades, pool, labels = self._group.trades, self._deal.pool, self._deal.market.labels
        names = np.array([labels.index(name) for name in trades.names if name is not None], int)
        protection, annuity = self._exact_legs[:, trades.is_name]
        gains = 1 - pool.recoveries[names] - (protection - trades.coupons[trades.is_name] * annuity)
        yield "name_cs01", np.bincount(names, self._name_cs01s[trades.is_name], len(labels)).astype(float)
        yield "jump_to_default", np.bincount(names, gains * self._amounts[trades.is_name], len(labels)).astype(float)
        if self._holdings:
            gross = self._holdings.book(self._amounts).gross
            yield "name_cs01", by_name(totals["cs01"], 0).times(gross)
            yield "jump_to_default", totals["jump_to_default"].targets.times(gross)
