"""What the tranches pay on each path."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from solver.credit.deal import Deal
from solver.numerics.arrays import Floats


class TrancheFractions(Protocol):
    """Something that knows the fractions of the tranches that an amount eats, and sums them as `Slices.summed` does."""

    def __call__(self, by_period: Floats, by_path: Floats | None) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Payoffs:
    protection: Floats
    """By (tranche, path)."""
    annuity: Floats
    curves: Floats
    """The weighted sums, by (row, replicate), of the fractions that are lost; then, if it differs, of those gone."""

    @classmethod
    def of(cls, deal: Deal, lost: TrancheFractions, retired: TrancheFractions | None, weights: Floats | None) -> Self:
        """`retired` has only the deal's `retirable` tranches. Without `weights` there are no curves."""
        legs = deal.setting.legs
        by_period = np.array([legs.protection_weights, legs.annuity_weights])
        (protection, forgone), curves = lost(by_period, weights)
        if retired:
            (_, also_forgone), more = retired(by_period, weights)
            gone = curves.reshape(len(forgone), curves.size // len(forgone)).copy()
            forgone[deal.retirable] += also_forgone
            gone[deal.retirable] += more.reshape(len(also_forgone), gone.shape[1])
            curves = np.vstack([curves, gone.reshape(curves.shape)])
        annuity = np.subtract(legs.riskless_annuity * (deal.widths > 0)[:, None], forgone, out=forgone)
        return cls(protection, annuity, curves)

    def upfront(self, coupons: Floats) -> Floats:
        upfront = self.annuity * -coupons[:, None]
        upfront += self.protection
        return upfront

    def __sub__(self, other: "Payoffs") -> "Payoffs":
        return Payoffs(self.protection - other.protection, self.annuity - other.annuity, self.curves - other.curves)
