"""Risk name by name. A payoff is linear in each name's chance of default, so one pass gives every name's effect.

1 bp moves a name's chance a little, and a default now moves it to 1.
"""

from functools import cache

import numpy as np

from solver.credit.loss.recursion import Exposures
from solver.engine.by_name import ByName, Unevenness
from solver.engine.sample import Sample
from solver.measures.book import Book
from solver.measures.cs01 import Cs01, Cs01Task
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.numerics.arrays import Floats

_STRIKE_COST = 4  # in node-steps, for a name at a strike and a payment


class NameEffects:
    """The outputs are the first `outputs` tranches, or the book."""

    def __init__(self, simulation: ByName, outputs: int, book: Book | None) -> None:
        self._simulation, self._outputs, self._book = simulation, outputs, book
        self._exposures = cache(self._exposures_on)

    def __call__(self, level: int, sample: Sample, changes: Floats) -> tuple[Floats, Floats]:
        """The change in the upfronts by (tranche, path), and each name's part by (output, name, path)."""
        deal, chances = self._simulation.deal, self._simulation.chances(level, sample)
        by_period = np.array([deal.setting.legs.protection_weights, deal.setting.legs.annuity_weights])
        by_name = np.zeros((self._outputs, *chances.shape[1:]))
        lost, *retired = (
            lattice.effects(chances, changes, by_period, exposures, by_name)
            for lattice, exposures in zip(self._simulation.lattices(level), self._exposures(level), strict=True)
        )
        return lost[0] + deal.coupons[:, None] * sum((each[1] for each in retired), lost[1]), by_name

    @property
    def width(self) -> int:
        return max(self._simulation.width, 2 * self._outputs * len(self._simulation.deal.pool.x0))

    def cost(self, level: int) -> float:
        simulation, deal = self._simulation, self._simulation.deal
        names = len(deal.pool.x0)
        at_strikes = (
            _STRIKE_COST
            * names
            * len(simulation.lattices(level)[0].strikes.values)
            * len(deal.times)
            * (2 if level else 1)
        )
        return float(simulation.cost(level) + (np.log2(names) + 2) * simulation.recursion_cost(level) + at_strikes)

    def _exposures_on(self, level: int) -> list[Exposures]:
        deal = self._simulation.deal
        saved = np.outer(deal.coupons, deal.setting.legs.annuity_weights)
        holdings = self._book.holdings if self._book else None
        worths: list[Floats] = [saved + deal.setting.legs.protection_weights, saved]
        lattices = zip(self._simulation.lattices(level), worths, strict=False)
        return [lattice.exposures(worth, holdings, self._outputs) for lattice, worth in lattices]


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
