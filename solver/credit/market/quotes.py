"""CDS quotes of any convention, each as a spread and as the upfront that it stands for."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from solver.credit.market.contracts import Contracts
from solver.credit.market.leg_table import par_spreads
from solver.numerics.arrays import Floats, Ints, Mask
from solver.numerics.caching import cached_property


@dataclass(frozen=True)
class Terms:
    """The running coupon and the upfront at which each quote trades, as fractions. A par spread has no upfront."""

    coupons: Floats
    upfronts: Floats


@dataclass(frozen=True)
class CdsQuotes:
    """Arrays with an entry for each quote, in the order of their owners and then of their maturities."""

    owners: Ints
    """The position of the name that is quoted. All of the index's quotes have 0."""
    contracts: Ints
    spreads: Floats
    """Fractions a year: a quoted spread where there is a fixed coupon, and a par spread where there is none."""
    coupons: Floats
    """The fixed coupon, or NaN."""
    recoveries: Floats
    places: Ints
    """The position among the request's quotes; -1 for one that is derived from them."""

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, which: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, column.name)[which] for column in fields(self)))

    def at(self, spreads: Floats) -> Self:
        return replace(self, spreads=spreads)

    @cached_property
    def severities(self) -> Floats:
        return 1 - self.recoveries

    def by_contract(self, which: Mask | None = None) -> Iterator[tuple[int, Ints]]:
        """Each contract that is quoted, with the positions of its quotes."""
        positions = np.arange(len(self)) if which is None else np.flatnonzero(which)
        contracts = self.contracts[positions]
        for contract in np.flatnonzero(np.bincount(contracts)):
            yield int(contract), positions[contracts == contract]

    def terms(self, contracts: Contracts) -> Terms:
        fixed, upfronts = ~np.isnan(self.coupons), np.zeros(len(self))
        for contract, at in self.by_contract(fixed):
            table, spreads, severities = contracts.flat_rate_table(contract), self.spreads[at], self.severities[at]
            protection, annuity = table.legs(table.positions(spreads / severities, np.zeros(len(at))))
            upfronts[at] = severities * protection - self.coupons[at] * annuity
        return Terms(np.where(fixed, self.coupons, self.spreads), upfronts)

    def spreads_for_upfronts(self, upfronts: Floats, contracts: Contracts) -> tuple[Floats, Mask]:
        """Each upfront's quoted spread, or the nearest if it has none; and a mask of those that have one."""
        spreads, exists = np.zeros(len(self)), np.zeros(len(self), dtype=bool)
        for contract, at in self.by_contract():
            table, severities = contracts.flat_rate_table(contract), self.severities[at]
            positions = table.positions(self.coupons[at] / severities, upfronts[at] / severities)
            spreads[at], exists[at] = severities * par_spreads(*table.legs(positions)), np.isfinite(positions)
        return spreads, exists

    def spreads_for_legs(self, protection: Floats, annuity: Floats, contracts: Contracts) -> Floats:
        """The spreads at which contracts with these legs would be quoted, each in its own quote's convention."""
        spreads, fixed = par_spreads(protection, annuity), ~np.isnan(self.coupons)
        upfronts = (protection - self.coupons * annuity)[fixed]
        spreads[fixed] = self[fixed].spreads_for_upfronts(upfronts, contracts)[0]
        return spreads
