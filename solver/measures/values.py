"""A book's value as a multilevel estimand."""

from functools import partial

import numpy as np

from solver.engine.coupling import CoupledLevels
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.book import Book
from solver.measures.prices import ROUNDING, tolerances_of
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.numerics.arrays import Floats
from solver.schema.requests import Accuracy


class Values(CoupledLevels):
    """The targets are the protection legs, then the book's value. The details are the annuities."""

    def __init__(self, simulation: Simulation, book: Book, accuracy: Accuracy, paths: PathLaw | None) -> None:
        super().__init__(simulation)
        self._book, self._accuracy = book, accuracy
        self.paths = paths or path_law(simulation, partial(tolerances_of, accuracy))
        most = simulation.reach * self.deal.setting.legs.default_discounts.max()
        self.ranges = book.with_bound(most * self.random, self.deal)
        self._truncation = book.with_bound(simulation.truncation, self.deal)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        payoffs = self.simulation.payoffs(level, sample)
        value = self._book.with_total(payoffs.upfront(self.deal.coupons))[-1:]
        return np.vstack([payoffs.protection, value]), by_replicate(payoffs.annuity, sample.paths.weights)

    def tolerances(self, values: Floats) -> Floats:
        return np.append(tolerances_of(self._accuracy, values[:-1]), np.inf)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + self._book.with_bound(ROUNDING * np.abs(values[:-1]), self.deal))
