"""Risk name by name. A payoff is linear in each name's chance of default, so one pass gives every name's effect.

1 bp moves a name's chance a little, and a default now moves it to 1.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from solver.credit.loss.lattice import Lattice
from solver.credit.loss.recursion import Exposures
from solver.engine.by_name import ByName, Unevenness
from solver.engine.sample import Sample
from solver.measures.book import Book
from solver.measures.cs01 import Cs01, Cs01Task
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.numerics.arrays import Floats, Ints

_STRIKE_COST = 4  # in node-steps, for a name at a strike and a payment
_ADJOINT_COST = 4  # in recursions
_SMALL_STEP = 1e-4  # of the changes: so small that the tranches' difference is the sum of the names' effects


class NameEffects:
    """The outputs are the first `outputs` tranches, or the book."""

    def __init__(self, simulation: ByName, outputs: int, book: Book | None) -> None:
        self._simulation, self._outputs, self._book = simulation, outputs, book
        self._exposures, self._on_the_book = cache(self._exposures_on), cache(self._effects_on_the_book)

    def __call__(self, level: int, sample: Sample, changes: Floats) -> tuple[Floats, Floats]:
        """The change in the upfronts by (tranche, path), and each name's part by (output, name, path)."""
        deal, chances = self._simulation.deal, self._simulation.chances(level, sample)
        by_period = np.array([deal.setting.legs.protection_weights, deal.setting.legs.annuity_weights])
        lattices = self._simulation.lattices(level)
        if self._book:
            by_name, moved = self.by_name(level, sample, changes), chances + _SMALL_STEP * changes
            ends = [[each.summed(end, by_period, None)[0] for end in (chances, moved)] for each in lattices]
            by_lattice: list[Floats] = [(after - before) / _SMALL_STEP for before, after in ends]
        else:
            by_name = np.zeros((self._outputs, *chances.shape[1:]))
            by_lattice = [
                lattice.effects(chances, changes, by_period, exposures, by_name)
                for lattice, exposures in zip(lattices, self._exposures(level), strict=True)
            ]
        lost, *retired = by_lattice
        for each in retired:
            lost[1, deal.retirable] += each[1]
        return lost[0] + deal.coupons[:, None] * lost[1], by_name

    def by_name(self, level: int, sample: Sample, changes: Floats) -> Floats:
        """The second of those alone."""
        if not self._book:
            return self(level, sample, changes)[1]
        chances = self._simulation.chances(level, sample)
        return np.asarray(sum(effects(chances, changes) for effects in self._on_the_book(level)))[None]

    @property
    def width(self) -> int:
        return max(self._simulation.width, 2 * self._outputs * len(self._simulation.deal.pool.x0))

    def cost(self, level: int) -> float:
        simulation, deal = self._simulation, self._simulation.deal
        names, strikes = len(deal.pool.x0), len(simulation.lattices(level)[0].strikes.values)
        if self._book:
            return simulation.cost(level) + _ADJOINT_COST * simulation.recursion_cost(level)
        at_strikes = _STRIKE_COST * names * strikes * len(deal.times) * (2 if level else 1)
        return float(simulation.cost(level) + (np.log2(names) + 2) * simulation.recursion_cost(level) + at_strikes)

    def _exposures_on(self, level: int) -> list[Exposures]:
        return [each.exposures(worths, rows[rows < self._outputs]) for each, rows, worths in self._worths(level)]

    def _effects_on_the_book(self, level: int) -> list[Callable[[Floats, Floats], Floats]]:
        book = self._book
        assert book
        return [each.effects_on_one(book.holdings[rows, None] * worths) for each, rows, worths in self._worths(level)]

    def _worths(self, level: int) -> Iterator[tuple[Lattice, Ints, Floats]]:
        """For the losses and the recoveries: which tranches they eat, and what that is worth by (tranche, period)."""
        deal, (lost, *retired) = self._simulation.deal, self._simulation.lattices(level)
        saved = np.outer(deal.coupons, deal.setting.legs.annuity_weights)
        yield lost, np.arange(len(saved)), saved + deal.setting.legs.protection_weights
        yield from ((each, deal.retirable, saved[deal.retirable]) for each in retired)


class NameSpreads(Cs01):
    """CS01 name by name, less that of equal names. A level's rows are the names' parts."""

    def __init__(self, task: Cs01Task, paths: PathLaw) -> None:
        self._unevenness = Unevenness(task.widening.deal, task.grid)
        super().__init__(task, self._unevenness, paths)
        self._effects = NameEffects(self._unevenness, self.split, self.book)

    @property
    def width(self) -> int:
        return self._effects.width

    def cost(self, level: int) -> float:
        return self._effects.cost(level) + self.clock_cost(level)

    def with_clock_held(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        wider, tighter = self.widening.ends
        changes = self.simulation.levels.chances(level, sample, wider)
        changes -= self.simulation.levels.chances(level, sample, tighter)
        changes *= self.widening.factors[:, None]
        cs01, by_name = self._effects(level, sample, changes)
        amounts = self.simulation.amounts
        moves = [np.einsum("n,dnp->dp", each, changes) for each in amounts]
        equal, worths = self.of_equal_names(self._unevenness.absorbed(level, sample), moves)
        # One output at a time, and in single precision: a row for each name and tranche can take much memory.
        sums = np.empty((by_name.shape[1], self.split, REPLICATES), np.float32)
        for output, own in enumerate(by_name):
            for each, worth in zip(amounts, worths, strict=True):
                own -= each[:, None] * np.einsum("dp,dnp->np", worth[output], changes)
            sums[:, output] = by_replicate(own, sample.paths.weights)
        return cs01 - equal, sums

    def at_names(self, level: int, rows: Floats) -> Floats:
        return rows
