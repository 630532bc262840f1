"""A portfolio's quotes, resolved once. Nothing here depends on the model."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.market.contracts import Contracts
from solver.credit.market.hazards import bootstrap
from solver.credit.market.quotes import CdsQuotes, Terms
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property


class ImpliesSpreads(Protocol):
    def spread(self, x0: Floats) -> Floats:
        """A model's five-year par spreads at these distances to default, per unit of loss."""


@dataclass(frozen=True)
class MarketData:
    contracts: Contracts
    maturity: int
    """The position of the tranches' maturity among the contracts."""
    names: CdsQuotes
    """A name that is given by x₀ has one quote, at five years, whose spread is NaN until a model gives it."""
    given_x0: Floats
    """Each name's distance to default if the request gives it, and otherwise NaN."""
    weights: Floats
    """Each name's fraction of the surviving pool."""
    index: CdsQuotes | None
    factor: float = 1.0
    """The index factor, which scales the names' spreads to the index's quote. It is 1 until a model is matched."""
    matched_years: float | None = None
    """For a model that serves all maturities: names are matched at the tenor nearest to this, and there is a clock."""

    @property
    def retires(self) -> bool:
        """Whether recoveries retire the top tranche, as they do with market legs."""
        return self.contracts.periods[0].dates is not None

    @property
    def has_curves(self) -> bool:
        return len(self.names) > len(self.weights)

    @property
    def has_clock(self) -> bool:
        return self.has_curves or self.matched_years is not None or (self.index is not None and len(self.index) > 1)

    @cached_property
    def matched_places(self) -> Ints:
        """The position in `names` of each name's quote nearest to the maturity. A tie goes to the longer quote."""
        years = self.contracts.years
        distances = np.round(np.abs(years - (self.matched_years or years[self.maturity])), 9)
        ranks = np.argsort(np.lexsort((-years, distances)))[self.names.contracts]
        firsts = np.flatnonzero(np.diff(self.names.owners, prepend=-1))
        return np.flatnonzero(ranks == np.minimum.reduceat(ranks, firsts)[self.names.owners])

    @cached_property
    def matched(self) -> CdsQuotes:
        """The quote that each name's x₀ reprices."""
        return self.names[self.matched_places]

    @cached_property
    def matched_terms(self) -> Terms:
        return self.matched.terms(self.contracts)

    @cached_property
    def anchor(self) -> int:
        """The contract at which most of the pool is matched. There, model time is calendar time."""
        return int(np.bincount(self.matched.contracts, self.weights).argmax())

    @cached_property
    def amounts(self) -> Floats:
        """By (leg, name): what a default adds to the 0-100% tranche's loss, and takes off its notional."""
        losses = self.weights * self.matched.severities
        return np.array([losses, self.weights if self.retires else losses])

    @cached_property
    def bootstrapped(self) -> tuple[Floats, Ints]:
        """The pool's expected loss and fall in notional by (leg, date), on the names' own curves; and the faults."""
        chances, faults = self.own_chances(self.names.spreads)
        return self.pooled(chances), faults

    def pooled(self, chances: Floats) -> Floats:
        """From the names' chances of default to the pool's expected loss and fall in notional, by (leg, date)."""
        return np.asarray(np.einsum("ln,nd->ld", self.amounts, chances))

    def _legs(self, pool: Floats, contracts: Ints) -> Floats:
        """The 0-100% tranche's legs for that loss and fall, by (leg, contract)."""
        return np.array([self.contracts.legs(int(each), *pool) for each in contracts]).T

    def own_chances(self, spreads: Floats) -> tuple[Floats, Ints]:
        """The chances of default by (name, date) if the names were quoted at `spreads`, and `bootstrap`'s faults."""
        quotes = self.names.at(spreads)
        hazards, faults = bootstrap(quotes, quotes.terms(self.contracts), self.contracts)
        return -np.expm1(-hazards), faults

    @cached_property
    def intrinsic(self) -> CdsQuotes:
        """The par spreads that the names' own curves give the 0-100% tranche, at every maturity that a name quotes."""
        quoted = np.flatnonzero(np.bincount(self.names.contracts))
        ones, recovery = np.ones(len(quoted)), 1 - self.amounts[0].sum()
        places = np.arange(len(quoted))
        protection, annuity = self._legs(self.bootstrapped[0], quoted)
        return CdsQuotes(0 * places, quoted, protection / annuity, np.nan * ones, recovery * ones, places)

    @cached_property
    def pool_curve(self) -> tuple[CdsQuotes, Terms]:
        """The quotes that the 0-100% tranche must reprice: the index's, or else those that the names' curves imply."""
        quotes = self.intrinsic if self.index is None else self.index
        return quotes, quotes.terms(self.contracts)

    def to(self, periods: Periods) -> "MarketData":
        """A copy whose trade has these periods. They join the contracts if they are not among them."""
        contracts, moved, maturity = self.contracts.including(periods)
        return replace(
            self,
            contracts=contracts,
            maturity=maturity,
            names=replace(self.names, contracts=moved[self.names.contracts]),
            index=self.index and replace(self.index, contracts=moved[self.index.contracts]),
        )

    def with_implied_spreads(self, cds: ImpliesSpreads) -> "MarketData":
        """A copy in which each name that is given by x₀ has the five-year spread that the model implies."""
        if not (given := np.isnan(self.names.spreads)).any():
            return self
        spreads = self.names.spreads.copy()
        spreads[given] = cds.spread(self.given_x0[self.names.owners[given]]) * self.names.severities[given]
        return replace(self, names=self.names.at(spreads))

    def scaled(self, basis: float) -> "MarketData":
        """A copy with all spreads, the index's too, multiplied by `basis`."""
        index = self.index and self.index.at(self.index.spreads * basis)
        return replace(self, names=self.names.at(self.names.spreads * basis), index=index)

    def widened(self, change: Floats | float) -> "MarketData":
        """A copy with `change`, one number or one for each name, added to the names' spreads after `self.factor`."""
        changes = np.broadcast_to(change, self.weights.shape)[self.names.owners]
        wider = replace(self, names=self.names.at(self.names.spreads + changes / self.factor))
        return wider.following(self, self.index_ratio * self.names.spreads + changes)

    def following(self, before: "MarketData", spreads: Floats | None = None) -> "MarketData":
        """A copy whose index has moved from `before` as its names' legs have.

        The names count at the index's level: as `spreads`, or else as their own times the earlier `index_ratio`.
        """
        if (index := before.index) is None:
            return self
        old = before._names_as_index(before.index_ratio * before.names.spreads)
        new = self._names_as_index(before.index_ratio * self.names.spreads if spreads is None else spreads)
        terms = before.pool_curve[1]
        basis = terms.upfronts + terms.coupons * old[1] - old[0]
        start, end = (index.spreads_for_legs(legs[0] + basis, legs[1], self.contracts) for legs in (old, new))
        # Where one very wide name outweighs a short quote of the index, that name's default must leave a spread.
        least = index.spreads * np.minimum(new[0] / old[0], 1) / 2
        return replace(self, index=index.at(np.fmax(index.spreads + (end - start), least)))

    @cached_property
    def index_ratio(self) -> float:
        """The index's quotes over those that the names' own curves give it. Unlike `factor`, it needs no model."""
        if self.index is None:
            return 1.0
        protection, annuity = self._legs(self.bootstrapped[0], self.index.contracts)
        return float(self.index.spreads.sum() / self.index.spreads_for_legs(protection, annuity, self.contracts).sum())

    def _names_as_index(self, spreads: Floats) -> Floats:
        """The legs that the names' curves at these spreads give the index, by (leg, quote of the index)."""
        assert self.index is not None
        return self._legs(self.pooled(self.own_chances(spreads)[0]), self.index.contracts)

    def with_recoveries(self, change: float) -> "MarketData":
        def changed(quotes: CdsQuotes) -> CdsQuotes:
            return replace(quotes, recoveries=np.clip(quotes.recoveries + change, 0, 1 - 1e-12))

        return replace(self, names=changed(self.names), index=self.index and changed(self.index))
