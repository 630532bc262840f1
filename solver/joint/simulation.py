"""A joint deal on its grid: payoffs that are weighted and tied, so that any estimand can use them as they are."""

from dataclasses import replace

import numpy as np

from solver.credit.deal import THE_INDEX, Deal
from solver.engine.grid import Grid
from solver.engine.payoffs import Payoffs
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.deal import JointDeal
from solver.joint.paths import law_for
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

_THINNEST = 0.01  # a finite pool's own noise blurs a tranche's edges by at least about this much of the pool
_FEW_PATHS = 1024
_MISS_EFFORT = 20  # node-steps for the instruments at a payment


def simulation_of(kind: type[Simulation], deal: Deal, grid: Grid) -> Simulation:
    """Of any deal. One under the joint model has its own grid."""
    return WeightedSimulation(kind, deal) if isinstance(deal, JointDeal) else kind(deal, grid)


def law_of(deal: Deal, seed: int, kind: type[Simulation] = Simulation) -> PathLaw | None:
    """None where the estimand is free to choose its own paths."""
    return law_for(deal, seed, kind.is_correction) if isinstance(deal, JointDeal) else None


class WeightedSimulation(Simulation):
    """A path's weight comes from its coarsest solve for equal names. So it is the same on every level."""

    def __init__(self, kind: type[Simulation], deal: JointDeal) -> None:
        joint = deal.joint
        super().__init__(deal, joint.grid)
        self._kind, self._joint, self._tie = kind, joint, deal.tie
        self.is_correction, self.pilot_points = kind.is_correction, kind.pilot_points
        self._of_instruments = joint.simulation(kind)
        has_moved = deal.pool is not joint.deal.pool
        self._whole = kind(replace(joint.deal, pool=deal.pool), joint.grid) if has_moved else self._of_instruments
        self._own = kind(deal, joint.grid, self._whole)

    def payoffs(self, level: int, sample: Sample, weights: Floats | None = None) -> Payoffs:
        tie, is_main, likelihoods = self._tie, not self.is_correction, self.likelihoods(sample)
        misses = self._misses(level, sample, self.is_correction)
        own = self._own.payoffs(level, sample, None if weights is None else weights * likelihoods)
        legs = np.array([own.protection, own.annuity])
        legs -= np.einsum("ltq,qp->ltp", tie.legs.ratios, misses)
        legs -= is_main * tie.legs.intercepts[..., None]
        legs *= likelihoods
        legs += is_main * tie.legs.levels[..., None]
        if weights is None:
            return Payoffs(legs[0], legs[1], own.curves)
        weighted, plain = by_replicate(np.array([weights * likelihoods, weights]))
        curves = own.curves - np.einsum("cq,qr->cr", tie.curves.ratios, by_replicate(misses, weights * likelihoods))
        curves += is_main * (np.outer(tie.curves.levels, plain) - np.outer(tie.curves.intercepts, weighted))
        return Payoffs(legs[0], legs[1], curves)

    @property
    def left(self) -> Floats:
        """The share of each protection leg's deviation that the tie leaves, on some of the pilot's paths."""
        sample = Sample(self._joint.sampling.pilot[0].take(slice(_FEW_PATHS)), 0)
        both = np.array([each.payoffs(0, sample).protection for each in (self, self._own)])
        means = np.average(both, axis=2, weights=sample.paths.weights, keepdims=True)
        tied, untied = np.einsum("etp,p->et", (both - means) ** 2, sample.paths.weights)
        return np.asarray(np.sqrt(tied / np.maximum(untied, 1e-300)))

    def likelihoods(self, sample: Sample) -> Floats:
        """The weight of each path."""
        weights = self._joint.weights
        assert weights
        return sample.once((self._tie.regression, "weights"), lambda: weights(self._misses(0, sample, False).T))

    def loss(self, level: int, sample: Sample) -> Floats:
        if self.is_correction:
            return self._own.loss(level, sample)
        index = self._of_the_index
        return np.asarray(
            index.payoffs(level, sample, sample.paths.weights).curves[: len(self.deal.times)] * index.deal.widths
        )

    @cached_property
    def reach(self) -> Floats:
        return self.deal.lost.most * (0.03 if self.is_correction else 1)

    @property
    def known(self) -> Floats | float:
        return np.where(self._tie.quoted >= 0, self._tie.upfronts, 0) * (not self.is_correction)

    @property
    def finest_level(self) -> int:
        return self._whole.finest_level

    @property
    def width(self) -> int:
        return max(self._whole.width, self._own.width)

    def cost(self, level: int) -> float:
        solves = 1 if self._whole is self._of_instruments else 2
        return (
            solves + self.is_correction * len(self.deal.times) / len(self._whole.deal.times) / 2
        ) * self._whole.cost(level)

    def payoff_effort(self, level: int) -> float:
        return self._own.payoff_effort(level) + _MISS_EFFORT * len(self._whole.deal.times) * (2 if level else 1)

    @cached_property
    def miscounted_loss(self) -> float:
        return self._joint.simulation(Simulation).miscounted_loss

    @property
    def truncation(self) -> Floats:
        if self.is_correction:
            return self._own.truncation
        return np.asarray(self.domain_truncation * np.minimum(self.deal.widths / _THINNEST, 1))

    @cached_property
    def _of_the_index(self) -> Simulation:
        return simulation_of(self._kind, self.deal.with_tranches(THE_INDEX), self.grid)

    def _misses(self, level: int, sample: Sample, of_correction: bool) -> Floats:
        """By (instrument, path)."""
        regression = self._tie.regression

        def compute() -> Floats:
            if of_correction:
                misses = regression.misses.changed_by(self._of_instruments.fractions(level, sample))
            else:
                misses = regression.misses.of_equal_names(self._joint.simulation(Simulation).absorbed(level, sample)[0])
            return np.ascontiguousarray(misses[:, : len(regression.instruments)].T, float)

        return sample.once((regression, level, of_correction), compute)
