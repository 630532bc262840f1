"""Many trades as few tranches."""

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
    """Every figure is linear in the coupon. So a tranche is priced at the least and the most of its trades' coupons.

    Each trade is then a mix of two of the deal's tranches, which are as a rule one and the same.
    """

    deal: Deal
    held: Mask
    """Which of the trades these are. The other arrays have an entry for each of those."""
    lows: Ints
    highs: Ints
    shares: Floats
    """Of the higher coupon in each trade's mix."""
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
        """For an amount of every trade, held or not."""
        parts = amounts[self.held] * np.array([1 - self.shares, self.shares])
        net = np.bincount(np.append(self.lows, self.highs), parts.ravel(), len(self.deal.widths))
        gross = float(np.abs(net).sum()) or 1.0
        return Book(net / gross, gross)

    def mixed(self, means: Floats) -> Floats:
        """By (…, trade, replicate), from means by (…, tranche, replicate)."""
        lows = means[..., self.lows, :]
        return lows + self.shares[:, None] * (means[..., self.highs, :] - lows)

    def of_all(self, estimates: Estimates) -> Estimates:
        """By (…, trade), with 0 for the trades that are not held."""
        every = np.zeros((3, *estimates.value.shape[:-1], len(self.held)))
        every[..., self.held] = estimates.value, estimates.std_error, estimates.bias
        return Estimates(*every)
