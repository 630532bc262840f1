"""A CDS's two legs, tabulated from the riskiest name to the safest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.numerics.arrays import Floats
from solver.numerics.interpolation import STENCIL, crossings, interpolate

SMALLEST_ANNUITY = 1e-6


def par_spreads(protection: Floats, annuity: Floats) -> Floats:
    return protection / np.maximum(annuity, SMALLEST_ANNUITY)


@dataclass(frozen=True)
class LegTable:
    """The protection leg is per unit of loss given default, so one table serves any number of names."""

    rows: Floats
    """The logarithm of the protection leg, and the annuity, each by node. The logarithm keeps a safe name's digits."""

    @classmethod
    def of(cls, protection: Floats, annuity: Floats, smallest_spread: float = 0.0) -> Self:
        """The table ends where the par spread, per unit of loss, falls to `smallest_spread`."""
        count = max(int(np.logical_and.accumulate(par_spreads(protection, annuity) > smallest_spread).sum()), STENCIL)
        return cls(np.array([np.log(np.maximum(protection[:count], 1e-300)), annuity[:count]]))

    @property
    def last(self) -> int:
        return int(self.rows.shape[1] - 1)

    def legs(self, positions: Floats) -> tuple[Floats, Floats]:
        logs, annuity = interpolate(self.rows, np.clip(positions, 0, self.last))
        return np.exp(logs), annuity

    def positions(self, coupons: Floats, upfronts: Floats) -> Floats:
        """The positions in the table at which protection - coupon × annuity = upfront; infinite beyond its ends.

        The coupons and the upfronts are per unit of loss.
        """
        return crossings(self.rows[0], self.rows[1], coupons, upfronts)
