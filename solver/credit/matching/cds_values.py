"""What defaults add to the value of a name's CDS: on its own curve, and in a model at each distance to default.

A model can meet a wide name's par spread and still miss its CDS's value by a tenth, as it times the default otherwise.
So moves of names are sized by value. All values are per unit of loss given default.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.market.market_data import MarketData
from solver.credit.one_name.law import DefaultLaw
from solver.numerics.arrays import Floats

_COUPON = 0.01 / 0.6  # 100 bp at a recovery of 40%. Another coupon would change a move by a few parts in 10,000.
_POINTS = 1000
_NEAREST = 1e-4


def default_worths(protection: Floats, forgone: Floats) -> Floats:
    """What a default by each date adds to the CDS, from what it adds to the protection and takes off the annuity."""
    return protection + _COUPON * forgone


@dataclass(frozen=True)
class QuotedValues:
    """The names on their own curves, to the trade's maturity."""

    by_name: Floats
    to_default: Floats
    """What each name's CDS gains if it defaults at once."""
    index_legs: Floats
    """The protection leg and the annuity that the names add up to."""

    @classmethod
    def of(cls, data: MarketData, spreads: Floats) -> Self:
        chances, worths = data.own_chances(spreads)[0], default_worths(*data.contracts.weights[:, data.maturity])
        legs = data.contracts.legs(data.maturity, *np.einsum("ln,nd->ld", data.amounts, chances))
        values = np.einsum("d,nd->n", worths, chances)
        return cls(values, worths.sum() - values, np.array(legs))


@dataclass(frozen=True)
class CdsValues:
    """A model's value by distance to default. Its logarithm is linear between the points."""

    distances: Floats
    logs: Floats

    @classmethod
    def of(cls, law: DefaultLaw, worths: Floats, farthest: float) -> Self:
        distances = np.linspace(_NEAREST**0.5, farthest**0.5, _POINTS) ** 2
        return cls(distances, np.log(np.maximum(np.einsum("d,dn->n", worths, law(distances)), 1e-300)))

    def __call__(self, distances: Floats) -> Floats:
        return np.exp(np.interp(distances, self.distances, self.logs))

    def up_to(self, farthest: float) -> "CdsValues":
        near = self.distances <= farthest
        return CdsValues(self.distances[near], self.logs[near])

    def moved(self, distances: Floats, values: Floats) -> Floats:
        """The distances that have these values, or the nearest. A name whose value is unchanged stays where it is."""
        rising = np.maximum.accumulate(-self.logs) + 1e-9 * self.distances
        before = np.interp(distances, self.distances, rising)
        change = np.log(np.maximum(values, 1e-300)) - np.log(self(distances))
        return np.where(change == 0, distances, np.interp(before - change, rising, self.distances))
