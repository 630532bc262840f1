"""All the maturities of a request, on one list of dates."""

from dataclasses import dataclass, field

import numpy as np

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.isda import flat_rate_table
from solver.credit.market.leg_table import LegTable
from solver.numerics.arrays import Floats, Ints, Mask
from solver.numerics.caching import cached_property


@dataclass(frozen=True)
class Contracts:
    """One contract for each maturity, shortest first. They share their coupon dates."""

    periods: tuple[Periods, ...]
    curve: RateCurve
    _flat_rate_tables: dict[float, LegTable] = field(default_factory=dict, init=False, repr=False, compare=False)

    def including(self, periods: Periods) -> tuple["Contracts", Ints, int]:
        """Adds a maturity. Returns the new contracts, each old contract's new position, and the added one's."""
        at, numbers = int(np.searchsorted(self.years, periods.years)), np.arange(len(self.periods))
        if periods.years in self.years:
            return self, numbers, at
        wider = Contracts((*self.periods[:at], periods, *self.periods[at:]), self.curve)
        # The tables are dear to build, so the copy shares them.
        object.__setattr__(wider, "_flat_rate_tables", self._flat_rate_tables)
        return wider, numbers + (numbers >= at), at

    @cached_property
    def years(self) -> Floats:
        return np.array([periods.years for periods in self.periods])

    @cached_property
    def dates(self) -> Floats:
        """Every end of a period, in calendar years."""
        return np.union1d(self.periods[-1].ends, self.years)

    @cached_property
    def is_coupon_date(self) -> Mask:
        found = np.zeros(len(self.dates), dtype=bool)
        found[np.searchsorted(self.dates, self.periods[-1].ends[:-1])] = True
        return found

    @cached_property
    def ends(self) -> list[int]:
        """For each contract, the number of `dates` up to its maturity."""
        return [int(count) for count in np.searchsorted(self.dates, self.years, side="right")]

    @cached_property
    def weights(self) -> Floats:
        """By (leg, contract, date): what a default by that date adds to the protection, and takes off the annuity."""
        weights = np.zeros((2, len(self.periods), len(self.dates)))
        for contract, (periods, legs) in enumerate(zip(self.periods, self._legs, strict=True)):
            own = np.searchsorted(self.dates, periods.ends)
            weights[:, contract, own] = legs.protection_weights, legs.annuity_weights
        return weights

    @cached_property
    def riskless_annuities(self) -> Floats:
        return np.array([legs.riskless_annuity for legs in self._legs])

    def legs(self, contract: int, lost: Floats, gone: Floats) -> tuple[Floats, Floats]:
        """A contract's protection leg and annuity.

        `lost` and `gone` are the fractions that are lost, and that no longer pay coupon. Both are by (date, …), and
        must reach the contract's maturity.
        """
        end = self.ends[contract]
        protection, forgone = self.weights[:, contract, :end]
        annuity = self.riskless_annuities[contract] - np.einsum("d,d...->...", forgone, gone[:end])
        return np.einsum("d,d...->...", protection, lost[:end]), annuity

    def flat_rate_table(self, contract: int) -> LegTable:
        periods = self.periods[contract]
        if periods.years not in self._flat_rate_tables:
            self._flat_rate_tables[periods.years] = flat_rate_table(periods, self.curve)
        return self._flat_rate_tables[periods.years]

    @cached_property
    def _legs(self) -> list[Legs]:
        return [Legs.of(periods, self.curve) for periods in self.periods]
