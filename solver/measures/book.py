"""Holdings of a deal's tranches."""

from dataclasses import dataclass

import numpy as np

from solver.credit.deal import Deal
from solver.numerics.arrays import Floats


@dataclass(frozen=True)
class Book:
    """It is one more row after the tranches', summed path by path. So its error is that of the net position."""

    holdings: Floats
    """Protection bought on each tranche's remaining notional, as shares of the gross amount."""
    gross: float = 1.0
    """The unit of the book's figures."""

    def with_total(self, by_tranche: Floats) -> Floats:
        return np.vstack([by_tranche, np.einsum("t,tp->p", self.holdings, by_tranche)])

    def with_bound(self, bounds: Floats, deal: Deal) -> Floats:
        """Bounds on errors that come from the pool's loss cancel as far as the holdings cancel at every loss."""
        strikes, which = deal.lost.strikes

        def steepest(holdings: Floats) -> float:
            slopes = holdings * deal.lost.scales
            return float(np.abs(np.bincount(which.ravel(), np.append(slopes, -slopes), len(strikes)).cumsum()).max())

        netting = steepest(self.holdings) / max(steepest(np.abs(self.holdings)), 1e-300)
        return np.append(bounds, netting * (np.abs(self.holdings) * bounds).sum())
