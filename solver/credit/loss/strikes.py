"""The strikes at which to work out a function of a loss that lies on a lattice, so that tranches can share them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Strikes:
    """Such a function is linear in the strike between the lattice's points. So very many strikes need only those."""

    values: Floats
    """In order, and in units of the lattice."""
    rows: Ints
    """By (term, tranche): each tranche is a sum of a few terms, at these places among the values."""
    weights: Floats

    @classmethod
    def of(cls, strikes: Floats, ends: Ints, signed: Floats) -> Self:
        """For sums of the function's values at the places `ends`, times `signed`. Both are by (term, tranche)."""
        below, above = np.floor(strikes), np.ceil(strikes)
        points = np.union1d(below, above)
        if len(points) >= len(strikes):
            return cls(strikes, np.ascontiguousarray(ends), signed)
        shares = np.subtract(strikes, below, out=np.zeros_like(strikes), where=np.isfinite(strikes))[ends]
        rows = np.searchsorted(points, np.vstack([below[ends], above[ends]]))
        return cls(points, rows, np.vstack([signed * (1 - shares), signed * shares]))

    def of_tranches(self, by_strike: Floats) -> Floats:
        """By (…, tranche, column), from values by (…, strike, column)."""
        total = by_strike[..., self.rows[0], :] * self.weights[0, :, None]
        for rows, weights in zip(self.rows[1:], self.weights[1:], strict=True):
            total += by_strike[..., rows, :] * weights[:, None]
        return total

    def netted(self, holdings: Floats) -> Floats:
        """By (row, strike), the weights of sums of tranches that are given by (row, tranche)."""
        places = self.rows.ravel()
        return np.array([np.bincount(places, (each * self.weights).ravel(), len(self.values)) for each in holdings])
