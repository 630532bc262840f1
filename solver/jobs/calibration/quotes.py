"""Tranche quotes, and how far a model's legs are from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.credit.deal import Deal
from solver.credit.legs import BP
from solver.schema import CalibrationRequest, RequestError

_SAME_POINT = 1e-9


@dataclass(frozen=True)
class Equation:
    """Σ weight × (protection - coupon × annuity) = target, over some tranches: one to solve for ρ."""

    weights: Floats
    coupon: float
    target: float

    def miss(self, legs: Floats) -> Floats:
        """For legs by (…, protection or annuity, tranche)."""
        return np.asarray(((legs[..., 0, :] - self.coupon * legs[..., 1, :]) * self.weights).sum(axis=-1) - self.target)


@dataclass(frozen=True)
class Quotes:
    """Each quote as an upfront at a coupon. A spread is the coupon at which the upfront is 0."""

    deal: Deal
    tranches: Ints
    upfronts: Floats
    coupons: Floats
    """For every tranche, quoted or not."""

    @classmethod
    def of(cls, request: CalibrationRequest, deal: Deal) -> Self:
        upfronts, coupons, quoted = np.zeros_like(deal.coupons), deal.coupons.copy(), []
        for index, tranche in enumerate(request.tranches):
            if tranche.quote is None:
                continue
            if deal.widths[index] == 0:
                raise RequestError.at(f"/tranches/{index}/quote", "Past defaults have left nothing of this tranche")
            quoted.append(index)
            if tranche.quote.spread_bp is None:
                upfronts[index] = sum(tranche.quote.sides) / 2
            else:
                coupons[index] = sum(tranche.quote.sides) / 2 * BP
        return cls(deal, np.array(quoted), upfronts, coupons)

    def misfits(self, legs: Floats) -> Floats:
        """Model less quote, by (…, quoted tranche), for legs by (…, protection or annuity, tranche)."""
        return np.asarray((legs[..., 0, :] - self.coupons * legs[..., 1, :] - self.upfronts)[..., self.tranches])

    def equation(self, tranche: int) -> Equation:
        return Equation(np.eye(len(self.coupons))[tranche], self.coupons[tranche], self.upfronts[tranche])

    def feels_correlation(self, first: int, last: int) -> bool:
        """Whether the losses from one tranche's bottom to another's top depend on ρ: all or none of them do not."""
        lost = self.deal.lost
        starts_inside = _SAME_POINT < lost.starts[first] < lost.ceiling
        return bool(starts_inside or lost.starts[last] + lost.widths[last] < lost.ceiling - _SAME_POINT)

    def stack(self) -> list[int]:
        """The quoted tranches that follow each other from the first loss up, with no gap."""
        lost, top = self.deal.lost, 0.0
        stack: list[int] = []
        while following := [t for t in self.tranches if abs(lost.starts[t] - top) < _SAME_POINT]:
            stack.append(int(min(following, key=lambda tranche: lost.widths[tranche])))
            top += lost.widths[stack[-1]]
        return stack
