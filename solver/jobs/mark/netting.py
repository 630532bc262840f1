"""Many positions as few tranches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.measures.book import Book
from solver.mlmc.errors import LevelStatistics
from solver.numerics.arrays import Floats, Ints
from solver.schema.mark import Position


@dataclass(frozen=True)
class Netting:
    """Every figure is linear in the coupon. So a tranche is priced at the least and the most of its positions' coupons.

    Each position is then a mix of two of the deal's tranches, which are as a rule one and the same.
    """

    deal: Deal
    lows: Ints
    highs: Ints
    shares: Floats
    """Of the higher coupon in each position's mix."""
    coupons: Floats
    amounts: Floats
    """Each position's remaining notional; negative where protection is sold."""

    @classmethod
    def of(cls, deal: Deal, positions: Sequence[Position]) -> Self:
        points, tranche = np.unique([(each.attach, each.detach) for each in positions], axis=0, return_inverse=True)
        coupons = np.array([each.coupon_bp for each in positions]) * BP
        least, most = np.full(len(points), np.inf), np.zeros(len(points))
        np.minimum.at(least, tranche, coupons)
        np.maximum.at(most, tranche, coupons)
        both = np.vstack([np.column_stack([points, ends]) for ends in (least, most)])
        columns, which = np.unique(both, axis=0, return_inverse=True)
        deal = replace(deal, attach=columns[:, 0], detach=columns[:, 1], coupons=columns[:, 2])
        lows, highs = which.reshape(2, -1)[:, tranche]
        shares = (coupons - least[tranche]) / np.maximum(most - least, 1e-300)[tranche]
        notionals = np.array([each.notional * (1 if each.side == "buy" else -1) for each in positions])
        return cls(deal, lows, highs, shares, coupons, notionals * (deal.widths / (deal.detach - deal.attach))[lows])

    @property
    def holdings(self) -> Floats:
        count, parts = len(self.deal.widths), self.amounts * np.array([1 - self.shares, self.shares])
        return np.asarray(np.bincount(np.append(self.lows, self.highs), parts.ravel(), count), float)

    @property
    def gross(self) -> float:
        """The unit of the book's figures."""
        return float(np.abs(self.holdings).sum()) or 1.0

    @property
    def book(self) -> Book:
        return Book(self.holdings / self.gross)

    def mixed(self, stats: LevelStatistics) -> Floats:
        """The positions' means by (level, position, replicate), from targets that start with the tranches'."""
        means = stats.target_means
        return means[:, self.lows] + self.shares[:, None] * (means[:, self.highs] - means[:, self.lows])
