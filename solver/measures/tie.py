"""Tying to the quotes, for the method by_maturity: a tranche is its hedge in the quotes, plus a residual.

    value = model's value + Σ βq (quote q - model's price of q)

The hedge ratios β come from a regression of each leg on the instruments' payoffs, over a pilot's paths. The quotes are
then control variates too, so the residual has little noise.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.engine.importance import usual_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.numerics.arrays import Floats, Ints
from solver.schema.options import Accuracy, Numerics

_PILOT_POINTS = 256
_RUNGS = 30
# A smaller rise in protection from one thin tranche to the next is below a tied value's error.
_NO_RISE = 2e-6
_SAME_POINT = 1e-9


@dataclass(frozen=True)
class Tie:
    """Each tranche's hedge in the quoted instruments. The hedge ratios are per unit of remaining notional."""

    instruments: Deal
    """The quoted tranches and then the index, at the quotes' coupons, maturity and level of the index."""
    upfronts: Floats
    ratios: Floats
    """By (protection or annuity, tranche, instrument)."""
    left: Floats
    """The residual's standard deviation, as a share of the protection leg's."""
    quoted: Ints
    """For a tranche that is itself quoted, the position of its instrument; otherwise -1."""

    @classmethod
    def of(cls, deal: Deal, quoted: Deal, upfronts: Floats, index_coupon: float) -> Self:
        """Ties the tranches of `deal` to the tranches of `quoted`, which trade at `upfronts`.

        The index is one more instrument, at the model's price. That is the index's quote unless there is a basis.
        """
        instruments = quoted.with_tranches(np.column_stack([quoted.tranches, [0, 1, index_coupon]]))
        upfronts = np.append(upfronts, quoted.index_legs[0] - index_coupon * quoted.index_legs[1])
        count, free = len(upfronts), _independent(instruments)
        ladder = _ladder(quoted) if count - 1 in free and len(free) > 1 else np.empty((3, 0))
        legs, weights = _pilot(instruments, np.hstack([deal.tranches, ladder]))
        legs, rungs = np.split(legs, [count + len(deal.widths)], axis=1)
        payoffs = (legs[0, :count] - instruments.coupons[:, None] * legs[1, :count])[free]
        ratios = np.zeros((2, len(deal.widths), count))
        ratios[:, :, free], left = _regression(legs[:, count:], payoffs, weights)
        if ladder.size and (share := _share_of_the_index(rungs[:1], payoffs, upfronts[free], weights)) < 1:
            without, more_left = _regression(legs[:, count:], payoffs[:-1], weights)
            ratios *= share
            ratios[:, :, free[:-1]] += (1 - share) * without
            left = np.sqrt(left**2 + (1 - share) ** 2 * np.maximum(more_left**2 - left**2, 0))

        same = (deal.attach[:, None] == quoted.attach) & (deal.detach[:, None] == quoted.detach)
        nearest = np.where(same, np.abs(deal.coupons[:, None] - quoted.coupons), np.inf).argmin(axis=1)
        own = same.any(axis=1)
        ratios[0, own] = np.eye(count)[nearest[own]] + quoted.coupons[nearest[own], None] * ratios[1, own]
        tie = cls(instruments, upfronts, ratios, left, np.where(own, nearest, -1))
        if deal.setting.periods.years != quoted.setting.periods.years:
            return tie._at_another_maturity(deal, np.einsum("tp,p->t", legs[0, count:], weights))
        return tie if deal.market is quoted.market else replace(tie, quoted=np.full(len(own), -1))

    def _at_another_maturity(self, deal: Deal, protection: Floats) -> Self:
        """A longer tranche takes the quoted maturity's whole correction; a shorter one, its share by protection."""
        legs, weights = _pilot(self.instruments, deal.tranches, deal)
        own = np.einsum("tp,p->t", legs[0, len(self.upfronts) :], weights)
        shares = np.clip(own / np.maximum(protection, 1e-300), 0, 1)
        count = len(shares)
        return replace(self, ratios=self.ratios * shares[:, None], left=np.ones(count), quoted=np.full(count, -1))

    def hedges(self, coupons: Floats, holdings: Floats) -> Floats:
        """The original notional of each instrument that has the same payoffs as these holdings of the tranches."""
        remaining = np.einsum("t,tq->q", holdings, self.ratios[0] - coupons[:, None] * self.ratios[1])
        return np.asarray(remaining / self.instruments.remaining)


def _pilot(instruments: Deal, tranches: Floats, on: Deal | None = None) -> tuple[Floats, Floats]:
    """Legs by (protection or annuity, instrument or tranche, path) on the coarsest level, and the paths' weights.

    The paths depend on the quotes alone: so a tranche's hedge is the same in any book, and at any seed and accuracy.
    """
    deal = (on or instruments).with_tranches(instruments.tranches)
    grid = Grid.choose(deal, Accuracy(), Numerics())
    law = replace(usual_law(Simulation(deal, grid)), stream=(3,))
    simulation = Simulation(deal.with_tranches(np.hstack([deal.tranches, tranches])), grid)
    chunks = list(law.draw(0, 0, _PILOT_POINTS))
    payoffs = [simulation.payoffs(0, Sample(paths, 0)) for paths in chunks]
    weights = np.concatenate([paths.weights for paths in chunks])
    return np.concatenate([[each.protection, each.annuity] for each in payoffs], axis=2), weights / weights.sum()


def _regression(legs: Floats, payoffs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The hedge ratios by (leg, tranche, instrument), and each residual's share of its protection leg's deviation."""
    legs -= np.einsum("ltp,p->lt", legs, weights)[:, :, None]
    payoffs = payoffs - np.einsum("qp,p->q", payoffs, weights)[:, None]
    deviations = np.sqrt(np.einsum("qp,qp,p->q", payoffs, payoffs, weights))
    # An instrument that no path hits gets no weight.
    scales = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 1e-7)
    weighted = payoffs * scales[:, None] * weights
    correlations = np.einsum("qp,rp->qr", weighted, payoffs * scales[:, None]) + 1e-9 * np.eye(len(payoffs))
    covariances = np.einsum("ltp,qp->ltq", legs, weighted)
    ratios = np.einsum("ltq,qr->ltr", covariances, np.linalg.inv(correlations))
    variances = np.einsum("tp,tp,p->t", legs[0], legs[0], weights)
    explained = np.einsum("tq,tq->t", ratios[0], covariances[0]) / np.maximum(variances, 1e-300)
    return ratios * scales, np.sqrt(np.clip(1 - explained, 0, 1))


def _ladder(deal: Deal) -> Floats:
    """Adjacent thin tranches, the rungs, that cover all possible future losses."""
    points = deal.pool.realised_loss + np.linspace(0, deal.lost.ceiling, _RUNGS + 1)
    return np.array([points[:-1], points[1:], np.zeros(_RUNGS)])


def _share_of_the_index(rungs: Floats, payoffs: Floats, upfronts: Floats, weights: Floats) -> float:
    """The factor, from 0 to 1, on the index's part in every hedge. The index is the last instrument.

    Quotes that stop short of the top can leave more of the index's loss above them than the highest quote allows. A
    full tie would then make a tranche worth more than the one below it. This is the largest factor that does not.
    """
    model, misses = np.einsum("tp,p->t", rungs[0], weights), np.einsum("qp,p->q", payoffs, weights) - upfronts
    with_it, without = (
        np.diff(model - np.einsum("tq,q->t", _regression(rungs.copy(), payoffs[:end], weights)[0][0], misses[:end]))
        for end in (None, -1)
    )
    allowed = np.maximum(without, 0) + _NO_RISE
    return float(np.min((allowed - without) / np.maximum(with_it - without, 1e-300), initial=1))


def _independent(instruments: Deal) -> Ints:
    """A linearly independent set of instruments, the thinnest first. Tranches that span the pool displace the index."""
    (strikes, ends), free = instruments.lost.strikes, []
    # Two strikes share a number if the chosen instruments determine the loss between them.
    joined = np.cumsum(np.diff(strikes, prepend=0.0) > _SAME_POINT)
    for at in np.argsort(instruments.widths, kind="stable").tolist():
        bottom, top = joined[ends[:, at]]
        if bottom != top:
            joined[joined == top] = bottom
            free.append(at)
    return np.array(sorted(free))
