"""The names' distances to default, and the index that they make, on a given clock."""

from dataclasses import dataclass

import numpy as np

from solver.credit.market.market_data import MarketData
from solver.credit.market.quotes import CdsQuotes
from solver.credit.matching.cds import Inversion, cds_axis
from solver.credit.one_name.law import law_of
from solver.credit.one_name.process import Process
from solver.numerics.arrays import Floats
from solver.numerics.interpolation import interpolate, scatter
from solver.numerics.roots import rising_root

LEAST_FACTOR, MOST_FACTOR = 1e-3, 1e3


@dataclass(frozen=True)
class Distances:
    x0: Floats
    faults: Floats
    """For each name, -1, 0 or +1 where its quote is too tight, in reach or too wide."""


class Matcher:
    """The chances of default by the first so many of the contracts' dates, which fall at the model times `times`.

    They are tabulated once, so its cost hardly depends on the number of names.
    """

    def __init__(self, data: MarketData, process: Process, continuous: bool, times: Floats) -> None:
        self.times, self._contracts, self._process = times, data.contracts, process
        watched = times[:-1][data.contracts.is_coupon_date[: len(times) - 1]]
        self._axis = cds_axis(process, times)
        self._chances = law_of(process, times, continuous, watched)(self._axis.nodes)
        self._inversions: dict[int, Inversion] = {}

    def inversion(self, contract: int) -> Inversion:
        if contract not in self._inversions:
            legs = self._contracts.legs(contract, self._chances, self._chances)
            self._inversions[contract] = Inversion.of(self._process, self._axis, *legs)
        return self._inversions[contract]

    def match(self, data: MarketData, factor: float) -> Distances:
        """With a factor on the names' spreads. A name given by x₀ that is too safe to quote stays put."""
        quotes = data.matched
        terms = data.matched_terms if factor == 1 else quotes.at(quotes.spreads * factor).terms(self._contracts)
        coupons, upfronts = terms.coupons / quotes.severities, terms.upfronts / quotes.severities
        x0, faults = np.empty(len(quotes)), np.empty(len(quotes))
        for contract, at in quotes.by_contract():
            x0[at], faults[at] = self.inversion(contract).distances(coupons[at], upfronts[at])
        return Distances(np.where(faults < 0, np.fmax(x0, data.given_x0), x0), faults)

    def pool(self, data: MarketData, x0: Floats) -> Floats:
        """The 0-100% tranche's expected lost and gone fractions, by (leg, date)."""
        masses = scatter(data.amounts, self._axis.positions(x0), len(self._axis.nodes))
        return np.asarray(np.einsum("ln,dn->ld", masses, self._chances))

    def pool_legs(self, pool: Floats, quotes: CdsQuotes) -> Floats:
        """Its protection and annuity, by (leg, quote)."""
        return np.array([self._contracts.legs(contract, *pool) for contract in quotes.contracts]).T

    def name_spreads(self, quotes: CdsQuotes, x0: Floats) -> Floats:
        """The model's spread for each of the names' quotes, in that quote's convention."""
        positions, legs = self._axis.positions(x0), np.empty((2, len(quotes)))
        for contract, at in quotes.by_contract():
            table = np.array(self._contracts.legs(contract, self._chances, self._chances))
            legs[:, at] = interpolate(table, positions[quotes.owners[at]])
        return quotes.spreads_for_legs(np.maximum(legs[0], 0) * quotes.severities, legs[1], self._contracts)

    def index_factor(self, data: MarketData) -> float:
        """The factor on the names' spreads that reprices a lone index quote, or else the nearest to it."""
        index, terms = data.pool_curve

        def excess(factor: float) -> float:
            protection, annuity = self.pool_legs(self.pool(data, self.match(data, factor).x0), index)
            return float((protection - terms.coupons * annuity - terms.upfronts)[0])

        mean = max(float((data.weights * data.matched.spreads).sum()), 1e-300)
        guess = min(max(float(index.spreads[0]) / mean, LEAST_FACTOR), MOST_FACTOR)
        return rising_root(excess, LEAST_FACTOR, MOST_FACTOR, guess, 1.01 * guess)
