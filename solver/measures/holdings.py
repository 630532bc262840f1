"""Maps many trades onto the few tranches that have to be priced."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.credit.trades import Trades
from solver.measures.book import Book
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Holdings:
    """Each trade as a mix of two of the deal's tranches.

    Every figure is linear in the coupon. So trades with the same points need pricing only at their lowest and their
    highest coupon, and usually those two are the same.
    """

    deal: Deal
    held: Mask
    """The trades that are included. The other arrays have an entry for each included trade."""
    lows: Ints
    highs: Ints
    shares: Floats
    """The weight of the tranche in `highs` in each trade's mix; the one in `lows` has the remainder."""
    coupons: Floats

    @classmethod
    def of(cls, deal: Deal, trades: Trades, held: Mask) -> Self:
        ends, coupons = np.column_stack([trades.attach, trades.detach])[held], trades.coupons[held]
        points, tranche = np.unique(ends, axis=0, return_inverse=True)
        least, most = np.full(len(points), np.inf), np.zeros(len(points))
        np.minimum.at(least, tranche, coupons)
        np.maximum.at(most, tranche, coupons)
        both = np.vstack([np.column_stack([points, end]) for end in (least, most)])
        columns, which = np.unique(both, axis=0, return_inverse=True)
        lows, highs = which.reshape(2, -1)[:, tranche]
        shares = (coupons - least[tranche]) / np.maximum(most - least, 1e-300)[tranche]
        return cls(deal.with_tranches(columns.T), held, lows, highs, shares, coupons)

    def book(self, amounts: Floats) -> Book:
        """The net holding of each tranche. `amounts` has an entry for every trade, included or not."""
        parts = amounts[self.held] * np.array([1 - self.shares, self.shares])
        net = np.bincount(np.append(self.lows, self.highs), parts.ravel(), len(self.deal.widths))
        gross = float(np.abs(net).sum()) or 1.0
        return Book(net / gross, gross)

    def mixed(self, means: Floats) -> Floats:
        """Each trade's means by (…, trade, replicate), from the tranches' by (…, tranche, replicate)."""
        lows = means[..., self.lows, :]
        return lows + self.shares[:, None] * (means[..., self.highs, :] - lows)

    def of_all(self, estimates: Estimates) -> Estimates:
        """Expands the included trades' estimates to all the trades, with 0 for the others."""
        every = np.zeros((3, *estimates.value.shape[:-1], len(self.held)))
        every[..., self.held] = estimates.value, estimates.std_error, estimates.bias
        return Estimates(*every)
