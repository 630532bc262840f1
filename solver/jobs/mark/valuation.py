"""The values of the positions of one pool and maturity, on one fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.market.leg_table import SMALLEST_ANNUITY
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.tally import Tally
from solver.jobs.pricing.diagnosis import pool_warnings, skew_warnings
from solver.measures.closed_forms import exact_legs
from solver.measures.holdings import Holdings
from solver.measures.price_figures import par_spreads
from solver.measures.tie import Tie
from solver.measures.values import BookValues
from solver.mlmc.errors import Estimates
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema import Progress
from solver.schema.model import Model
from solver.schema.results import Notice


class Valuation:
    """Its tally has each figure by position under the group's key, and the group's total beside it."""

    def __init__(self, book: MarkedBook, group: Group, fit: int, model: Model) -> None:
        pool, trades = group.pool, group.trades
        self._group, self._fit, self._model, self.key = group, pool.fits[fit], model, group.key
        self._options = book.options(group, fit)
        self._weight, self._deal = pool.shares(group.maturity)[fit], pool.deal(self._fit, model, group.maturity)
        self._amounts = trades.amounts * trades.remaining(pool.market)
        on_paths = ~trades.is_name & (self._amounts != 0)
        self._holdings = Holdings.of(self._deal, trades, on_paths) if on_paths.any() else None
        self.progress = Progress(stage=f"valuing the positions of {group.maturity}", model=model)

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return {"values": self._values.estimands} if self._holdings else {}

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally, pool = Tally(), self._group.pool
        for name, figures in self._of_values(totals.get("values")):
            tally.put((*self.key, name), figures, self._weight)
        if self._holdings and (tie := self._values.tie):
            book = self._values.book
            hedges = -tie.hedges(self._holdings.deal.coupons, book.holdings * book.gross)
            tally.put((pool.place, str(self._fit.maturity), "quote hedges"), hedges, self._weight)
        elif self._holdings and pool.is_tied and pool.joint_fit:
            book = self._holdings.book(self._amounts * ~(self._group.trades.is_index & self._group.has_quoted_index))
            for maturity, hedges in pool.joint_fit.hedges(self._holdings.deal, -book.holdings * book.gross).items():
                tally.put((pool.place, str(maturity), "quote hedges"), hedges)
        levels = [self._deal.adjusted.factor, self._deal.basis]
        tally.put((*self.key, "factors"), np.array(levels), self._weight)
        tally.notices += [(*self.key, notice) for notice in self._warnings()]
        return tally

    @cached_property
    def _values(self) -> BookValues:
        assert self._holdings
        tie, pool, pricer = None, self._group.pool, self._fit.pricer
        if pricer and pool.is_tied:
            quotes, deal = pricer.quotes, pricer.deal(self._model)
            if deal.market is self._deal.market and self._fit.maturity == self._group.maturity:
                deal = self._deal
            quoted = deal.with_tranches(np.array([quotes.deal.attach, quotes.deal.detach, quotes.coupons]))
            tie = Tie.of(self._holdings.deal, quoted, quotes.upfronts, (pool.index_coupon_bp or 0) * BP)
        return BookValues(
            self._holdings, self._holdings.book(self._amounts * ~self._group.is_exact), tie, self._options
        )

    @cached_property
    def _exact_legs(self) -> Floats:
        return exact_legs(self._deal, self._group.trades, self._options.own_quotes) * self._group.is_exact

    def _of_values(self, total: Total | None) -> Iterator[tuple[str, Estimates]]:
        coupons, holdings = self._group.trades.coupons, self._holdings

        def legs(protection: float, annuity: Floats, tied: bool = True) -> Estimates:
            exact = self._group.is_exact if tied else self._group.trades.is_name
            known = Estimates.exact((protection * self._exact_legs[0] + annuity * self._exact_legs[1]) * exact)
            if not (total and holdings):
                return known
            on_paths = holdings.of_all(self._values.legs(total, protection, annuity[holdings.held], tied))
            return Estimates.added([known, on_paths.times(1.0 * ~exact)])

        ones = np.ones_like(coupons)
        protection, annuity = legs(1, 0 * ones), legs(0, ones)
        par, has_par = par_spreads(protection, annuity, lambda at: legs(1, -at))
        yield "upfront", legs(1, -coupons)
        yield "model_upfront", legs(1, -coupons, tied=False)
        yield "annuity", annuity
        # Weighted by the annuity, so that a blend of two fits has the spread at which its upfront is 0.
        yield "par", par.times(np.where(has_par, np.maximum(annuity.value, SMALLEST_ANNUITY), np.nan))
        exact = (self._amounts * (self._exact_legs[0] - coupons * self._exact_legs[1])).sum(keepdims=True)
        yield "value total", Estimates.added([Estimates.exact(exact), *([self._values.value(total)] if total else [])])

    def _warnings(self) -> Iterator[Notice]:
        yield from pool_warnings(self._deal)
        if not self._group.pool.is_quoted:
            yield from (notice for notice in skew_warnings(self._deal) if notice.code == "poor_fit")
        if count := self._deal.out_of_reach:
            yield Notice(
                code="names_out_of_reach",
                message=f"On the fit that is used here, {count} of the names cannot have their spreads, and stand at "
                "the nearest that they can. As a rule they are tighter than the jumps alone allow.",
            )
