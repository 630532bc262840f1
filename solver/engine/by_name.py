"""A finite pool of its own names. Given the market's path they default independently, each with its own chance."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from solver.credit.deal import Deal
from solver.credit.loss.lattice import Lattice
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.importance import range_probes
from solver.engine.payoffs import Payoffs
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

_MOST_NAMES = 1000
_MOST_NAME_PERIODS = 180_000  # 46 MB for 32 paths, and 500 names on the longest schedule
_ADDITION_COST = 0.6  # in node-steps, for a name at a point of the lattice
_MOST_CHANCES = 100_000  # by period and node, on the finest level: 13 MB for 32 paths


def most_names(deal: Deal) -> int:
    return min(_MOST_NAMES, _MOST_NAME_PERIODS // len(deal.times))


def is_by_name(deal: Deal) -> bool:
    return deal.pool.size == len(deal.pool.x0) <= most_names(deal)


def is_uneven(deal: Deal) -> bool:
    """Whether it is priced name by name, and that differs from equal names."""
    return is_by_name(deal) and bool(np.ptp([deal.pool.x0, deal.pool.weights, deal.pool.recoveries], axis=1).any())


class ByName(Simulation):
    pilot_points = 8, 1, 1

    def __init__(self, deal: Deal, grid: Grid, whole: Simulation | None = None) -> None:
        super().__init__(deal, grid, whole)
        self.most_recovered = None  # it would take a second recursion, for a small part of a correction
        self.lattices = cache(self._lattices)

    @property
    def finest_level(self) -> int:
        return self.grid.finest_level_with(_MOST_CHANCES // len(self.deal.times))

    @property
    def width(self) -> int:
        nodes = 8 * self.grid.nodes(1)
        return max(super().width, 2 * len(self.deal.times) * max(len(self.deal.pool.x0), nodes))

    def cost(self, level: int) -> float:
        return (len(self.deal.times) + 1) / 2 * self.grid.cost(level) + self.recursion_cost(level)

    def recursion_cost(self, level: int) -> float:
        additions = sum(lattice.additions for at in {level, max(level - 1, 0)} for lattice in self.lattices(at))
        return _ADDITION_COST * len(self.deal.times) * additions

    @property
    def truncation(self) -> Floats:
        """With the rounding that the finest lattice leaves."""
        return self.domain_truncation + self._rounding

    @cached_property
    def _rounding(self) -> Floats:
        return self.lattices(self.finest_level)[0].rounding(self.deal.chances[-1])

    def chances(self, level: int, sample: Sample) -> Floats:
        """By (period, name, path). A coarse level's can stray a little past 0 or 1."""

        def clipped() -> Floats:
            chances = self.levels.chances(level, sample, self.deal.pool.x0)
            return np.asarray(np.clip(chances, 0, 1, out=chances))

        if isinstance(self.whole, ByName):
            return self.cut(self.whole.chances(level, sample))
        return sample.latest((self, "chances", level), clipped)

    def absorbed(self, level: int, sample: Sample) -> list[Floats]:
        return [np.einsum("n,dnp->dp", amounts, self.chances(level, sample)) for amounts in self.amounts]

    def payoffs(self, level: int, sample: Sample, weights: Floats | None = None) -> Payoffs:
        lost, *retired = (partial(lattice.summed, self.chances(level, sample)) for lattice in self.lattices(level))
        return Payoffs.of(self.deal, lost, retired[0] if retired else None, weights)

    def fractions(self, level: int, sample: Sample) -> Floats:
        lost, *retired = (lattice.fractions(self.chances(level, sample)) for lattice in self.lattices(level))
        fractions = np.array([lost, lost])
        fractions[1, self.deal.retirable] += sum(retired)
        return fractions

    def _lattices(self, level: int) -> list[Lattice]:
        """For the losses; and for the recoveries, where they retire a tranche."""
        deal = self.deal
        lost = Lattice(deal.pool.losses, deal.lost, level)
        return [lost, Lattice(deal.pool.recovered, deal.retired.within_reach, level)] if deal.retired else [lost]


class Unevenness(ByName):
    """The pool name by name, less the same pool as equal names. As a rule that is small, and needs few paths."""

    is_correction = True

    @cached_property
    def reach(self) -> Floats:
        payoffs = self.payoffs(0, range_probes(self))
        return np.asarray(np.minimum(3 * np.abs(payoffs.protection).max(axis=1), self.deal.lost.most))

    @property
    def truncation(self) -> Floats:
        return self._rounding

    def loss(self, level: int, sample: Sample) -> Floats:
        return np.zeros((len(self.deal.times), REPLICATES))

    def payoffs(self, level: int, sample: Sample, weights: Floats | None = None) -> Payoffs:
        return super().payoffs(level, sample, weights) - self.payoffs_given(
            self.deal, self.absorbed(level, sample), weights
        )

    def fractions(self, level: int, sample: Sample) -> Floats:
        return super().fractions(level, sample) - self.fractions_given(self.deal, self.absorbed(level, sample))


def with_unevenness(
    deal: Deal, estimand: Callable[[type[Simulation], PathLaw | None], CoupledLevels]
) -> list[CoupledLevels]:
    """An estimand for equal names; and, if the pool has unequal ones of its own, the correction for that."""
    main = estimand(Simulation, None)
    return [main, estimand(Unevenness, own_paths(main))] if is_uneven(deal) else [main]


def own_paths(main: CoupledLevels) -> PathLaw:
    """For a correction: the same law, but independent draws."""
    return replace(main.paths, stream=(1,))
