"""Tranche quotes, and how far a model's legs are from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.jobs.calibration.task import FitTask
from solver.numerics.arrays import Floats, Ints, Mask
from solver.schema import RequestError
from solver.schema.quotes import Quote

_SAME_POINT = 1e-9
# Few bid-ask widths of tranches are published, so those of a quote that has none are a convention of our own.
UPFRONT_WIDTH = 0.0025
_SPREAD_WIDTH, _LEAST_SPREAD_WIDTH_BP = 0.02, 0.5
_LEAST_ANNUITY = 0.01


@dataclass(frozen=True)
class Equation:
    """Σ weight × (protection - coupon × annuity) = target, over some tranches: one to solve for ρ."""

    weights: Floats
    coupon: float
    target: float

    def miss(self, legs: Floats) -> Floats:
        """The left side less the target, for legs by (…, protection or annuity, tranche)."""
        return np.asarray(((legs[..., 0, :] - self.coupon * legs[..., 1, :]) * self.weights).sum(axis=-1) - self.target)


@dataclass(frozen=True)
class TrancheQuotes:
    """Each quote as an upfront at a coupon. A spread is the coupon at which the upfront is 0."""

    deal: Deal
    tranches: Ints
    upfronts: Floats
    coupons: Floats
    """`upfronts` and `coupons` have an entry for every tranche. The other arrays have one for each quoted tranche."""
    is_spread: Mask
    is_two_sided: Mask
    half_widths: Floats
    """How far a price may be from the mid: as an upfront, or as a spread."""

    @classmethod
    def of(cls, task: FitTask, deal: Deal) -> Self:
        quoted = {index: tranche.quote for index, tranche in enumerate(task.tranches) if tranche.quote}
        upfronts, coupons = np.zeros_like(deal.coupons), deal.coupons.copy()
        for index, quote in quoted.items():
            if deal.widths[index] == 0:
                raise RequestError.at(f"/tranches/{index}/quote", "Past defaults have left nothing of this tranche")
            if quote.spread_bp is None:
                upfronts[index] = sum(quote.sides) / 2
            else:
                coupons[index] = sum(quote.sides) / 2 * BP
        is_spread = np.array([quote.spread_bp is not None for quote in quoted.values()])
        is_two_sided = np.array([quote.sides[0] < quote.sides[1] for quote in quoted.values()])
        half_widths = np.array([half_width(quote) for quote in quoted.values()])
        return cls(deal, np.array(list(quoted)), upfronts, coupons, is_spread, is_two_sided, half_widths)

    def widths(self, annuities: Floats) -> Floats:
        """The misfit that each quote allows, as an upfront, given every tranche's annuity."""
        return self.half_widths * np.where(self.is_spread, np.maximum(annuities[self.tranches], _LEAST_ANNUITY), 1)

    def in_widths(self, legs: Floats) -> Floats:
        return self.misfits(legs) / self.widths(legs[1])

    def misfits(self, legs: Floats) -> Floats:
        """Model less quote, by (…, quoted tranche), for legs by (…, protection or annuity, tranche)."""
        return np.asarray((legs[..., 0, :] - self.coupons * legs[..., 1, :] - self.upfronts)[..., self.tranches])

    def equation(self, tranche: int) -> Equation:
        return Equation(np.eye(len(self.coupons))[tranche], self.coupons[tranche], self.upfronts[tranche])

    def feels_correlation(self, first: int, last: int) -> bool:
        """Whether the sum of the tranches from `first` to `last` depends on ρ. All the losses, or none, do not."""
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

    @property
    def spans_the_pool(self) -> bool:
        return bool(self.deal.widths[self.stack()].sum() >= self.deal.lost.ceiling - _SAME_POINT)

    @property
    def gives_the_index(self) -> bool:
        """Whether the quotes say what all of the pool's losses are worth, and so determine the basis."""
        whole = (self.deal.lost.starts < _SAME_POINT) & (self.deal.widths >= self.deal.lost.ceiling - _SAME_POINT)
        return self.spans_the_pool or bool(whole[self.tranches].any())


def half_width(quote: Quote) -> float:
    """Half the bid-ask, or else the conventional width, in the quote's own unit: an upfront or a spread."""
    bid, ask = quote.sides
    if quote.spread_bp is None:
        return (ask - bid) / 2 or UPFRONT_WIDTH
    return BP * ((ask - bid) / 2 or max(_SPREAD_WIDTH * bid, _LEAST_SPREAD_WIDTH_BP))
