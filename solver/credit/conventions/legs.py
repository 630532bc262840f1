"""The two legs, which are linear in what has been lost and retired by each period's end.

    protection = Σ D(mᵢ) (lᵢ - lᵢ₋₁)
    annuity    = Σ δᵢ D(payᵢ) nᵢ  +  Σ aᵢ D(mᵢ) (nᵢ₋₁ - nᵢ)  -  accrued

Here l is the lost fraction and n the outstanding one; a default happens at mᵢ, when aᵢ has accrued.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

BP = 1e-4


@dataclass(frozen=True)
class Legs:
    """Methods take fractions by (…, period, sample). `gone` is 1 - n: lost, retired or defaulted."""

    default_discounts: Floats
    coupons: Floats
    coupons_at_default: Floats
    accrued: float

    @classmethod
    def of(cls, periods: Periods, curve: RateCurve) -> Self:
        default_discounts = curve.discount(periods.default_times)
        return cls(
            default_discounts,
            periods.accruals * curve.discount(periods.payment_times),
            periods.accruals_at_default * default_discounts,
            periods.accrued,
        )

    @cached_property
    def protection_weights(self) -> Floats:
        """The derivative of the protection leg with respect to each lᵢ."""
        return -np.diff(self.default_discounts, append=0.0)

    @cached_property
    def annuity_weights(self) -> Floats:
        """The derivative of the annuity with respect to each nᵢ."""
        return self.coupons + np.diff(self.coupons_at_default, append=0.0)

    @property
    def riskless_annuity(self) -> float:
        return float(self.coupons.sum() - self.accrued)

    def protection(self, lost: Floats) -> Floats:
        return _weighted(self.protection_weights, lost)

    def annuity(self, gone: Floats) -> Floats:
        return self.riskless_annuity - self.forgone(gone)

    def forgone(self, gone: Floats) -> Floats:
        """The part of the riskless annuity that is not paid."""
        return _weighted(self.annuity_weights, gone)

    def by_period(self, lost: Floats, gone: Floats) -> tuple[Floats, Floats]:
        """Each period's share of the protection leg and of the dirty annuity, for fractions by period."""
        return (
            self.default_discounts * np.diff(lost, prepend=0.0),
            self.coupons * (1 - gone) + self.coupons_at_default * np.diff(gone, prepend=0.0),
        )


def _weighted(weights: Floats, fractions: Floats) -> Floats:
    # Not `@`: the bits of a BLAS product can depend on its thread count.
    return np.asarray(np.einsum("p,...ps->...s", weights, fractions))
