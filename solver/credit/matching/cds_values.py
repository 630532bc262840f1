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

_POINTS = 1000
_NEAREST = 1e-4


def usual_coupon(data: MarketData) -> float:
    """The coupon that the pool trades at: its index's fixed one, or else about its spread."""
    if data.index is None:
        return float((data.weights * data.matched.spreads).sum())
    return float(np.where(np.isnan(data.index.coupons), data.index.spreads, data.index.coupons).mean())


def default_worths(protection: Floats, forgone: Floats, pool: MarketData) -> Floats:
    """What a default by each date adds to a CDS at the pool's usual coupon, from what it does to the two legs."""
    lost, gone = pool.amounts.sum(axis=1)
    return np.asarray(protection + usual_coupon(pool) * gone / lost * forgone)


@dataclass(frozen=True)
class QuotedValues:
    """The names on their own curves, to the trade's maturity."""

    by_name: Floats
    to_default: Floats
    """What each name's CDS gains if it defaults at once."""
    index_legs: Floats
    """The protection leg and the annuity that the names add up to."""

    @classmethod
    def of(cls, data: MarketData, spreads: Floats, before: MarketData) -> Self:
        """At the usual coupon of `before`, which is the pool before any move."""
        protection, forgone = data.contracts.weights[:, data.maturity]
        chances, worths = data.own_chances(spreads)[0], default_worths(protection, forgone, before)
        legs = data.contracts.legs(data.maturity, *data.pooled(chances))
        values = np.einsum("d,nd->n", worths, chances)
        return cls(values, worths.sum() - values, np.array(legs))


@dataclass(frozen=True)
class CdsValues:
    """A model's value by distance to default. Its logarithm is linear between the points."""

    distances: Floats
    logs: Floats
    of_a_default: float

    @classmethod
    def of(cls, law: DefaultLaw, worths: Floats, farthest: float) -> Self:
        distances = np.linspace(_NEAREST**0.5, farthest**0.5, _POINTS) ** 2
        return cls(
            distances, np.log(np.maximum(np.einsum("d,dn->n", worths, law(distances)), 1e-300)), float(worths.sum())
        )

    def __call__(self, distances: Floats) -> Floats:
        return np.exp(np.interp(distances, self.distances, self.logs))

    def up_to(self, farthest: float) -> "CdsValues":
        near = self.distances <= farthest
        return CdsValues(self.distances[near], self.logs[near], self.of_a_default)

    def moved(self, distances: Floats, values: Floats) -> Floats:
        """The distances that have these values, or the nearest. A name whose value is unchanged stays where it is."""
        rising = np.maximum.accumulate(-self.logs) + 1e-9 * self.distances
        before = np.interp(distances, self.distances, rising)
        change = np.log(np.maximum(values, 1e-300)) - np.log(self(distances))
        return np.where(change == 0, distances, np.interp(before - change, rising, self.distances))
