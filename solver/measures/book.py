"""Holdings of a deal's tranches."""

from dataclasses import dataclass

import numpy as np

from solver.credit.deal import Deal
from solver.numerics.arrays import Floats


@dataclass(frozen=True)
class Book:
    """A portfolio of the tranches. It is summed path by path, so its error is that of the net position."""

    holdings: Floats
    """Protection bought on each tranche's remaining notional, as shares of the gross amount."""
    gross: float = 1.0
    """The gross amount in currency, by which the book's figures are to be multiplied."""

    def with_total(self, by_tranche: Floats) -> Floats:
        """Appends the book's row to figures by (tranche, path)."""
        return np.vstack([by_tranche, np.einsum("t,tp->p", self.holdings, by_tranche)])

    def with_bound(self, bounds: Floats, deal: Deal) -> Floats:
        """Appends the book's error bound to the tranches' bounds.

        These errors come from the pool's loss, so they cancel between tranches as far as the holdings' slopes do.
        """
        strikes, which = deal.lost.strikes

        def steepest(holdings: Floats) -> float:
            slopes = holdings * deal.lost.scales
            return float(np.abs(np.bincount(which.ravel(), np.append(slopes, -slopes), len(strikes)).cumsum()).max())

        netting = steepest(self.holdings) / max(steepest(np.abs(self.holdings)), 1e-300)
        return np.append(bounds, netting * (np.abs(self.holdings) * bounds).sum())
