"""CS01: what its two methods share. They are in `spreads.py` for equal names, and in `name_spreads.py` name by name."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.credit.deal import Deal
from solver.credit.legs import BP
from solver.engine.book import Book
from solver.engine.coupling import CoupledLevels
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.jobs.risk.bumps import Difference
from solver.jobs.risk.scenarios import Slope
from solver.jobs.risk.tolerance import Tolerance, risk_paths
from solver.mlmc.errors import Estimates, Ladder
from solver.mlmc.sums import by_replicate

_TWO_SIDED_NAME = 2 * BP
_SIZE = 0.05
_CLOCK_DOUBT = 0.5  # of a name's share in the clock's effect, which is only taken to be its weight


@dataclass(frozen=True)
class Widening:
    """1 bp on every name: a central difference, but for the names that have no room for 1 bp less."""

    deal: Deal
    wider: Deal
    tighter: Deal
    central: Mask

    @classmethod
    def of(cls, deal: Deal) -> Self:
        """Two tranches are added: the index at a coupon of 0, and of 100 bp."""
        deal = replace(
            deal,
            attach=np.append(deal.attach, [0, 0]),
            detach=np.append(deal.detach, [1, 1]),
            coupons=np.append(deal.coupons, [0, 100 * BP]),
        )
        central = deal.pool.spreads > _TWO_SIDED_NAME
        return cls(deal, deal.widened(BP), deal.widened(-BP * central), central)

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """Each name's x₀ when wider, and when tighter."""
        return self.wider.pool.x0, np.where(self.central, self.tighter.pool.x0, self.deal.pool.x0)

    @property
    def factors(self) -> Floats:
        """On each name's difference between its two ends."""
        return np.where(self.central, 0.5, 1)

    @property
    def of_clock(self) -> Slope | None:
        """With curves, 1 bp on every tenor also moves the clock. This is that effect, with every x₀ held."""
        if np.array_equal(self.wider.times, self.deal.times):
            return None
        wider, tighter = (replace(each, pool=self.deal.pool) for each in (self.wider, self.tighter))
        return Slope(wider, tighter, 1 / (1 + float(np.average(self.central, weights=self.deal.pool.weights))))


class Cs01(CoupledLevels):
    """The targets are the tranches' CS01s, then the index's at its two coupons, then the book's if there is one.

    The details split each *output* among the names. The outputs are the tranches, or the book alone, or none.
    """

    def __init__(
        self, widening: Widening, simulation: Simulation, tolerance: Tolerance, split: bool, book: Book | None
    ) -> None:
        super().__init__(simulation)
        self.widening, self.tranches, self._tolerance = widening, len(self.deal.widths) - 2, tolerance
        self.book = book and Book(np.append(book.holdings, [0, 0]))
        self.split = split * (1 if book else self.tranches)
        """The number of outputs."""
        self.paths = risk_paths(Simulation(self.deal, self.grid))
        self.ranges = self._bounded(_SIZE * self.deal.lost.most * self.random)
        kind, clock = type(simulation), widening.of_clock
        self._clock = clock and Difference(clock, self.grid, kind)
        self._truncation = self._bounded(kind(widening.wider, self.grid).truncation)

    @abstractmethod
    def with_clock_held(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        """The CS01s by (tranche, path), and the weighted sums of the names' parts by (row, output, replicate)."""

    @abstractmethod
    def at_names(self, level: int, rows: Floats) -> Floats:
        """From a level's rows for one output to the names' parts, by (name, replicate)."""

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        """The details end in a row for the clock's effect."""
        cs01, rows = self.with_clock_held(level, sample)
        clock = self._clock(level, sample) if self._clock else np.zeros_like(cs01)
        cs01 += clock
        if self.book:
            cs01, clock = self.book.with_total(cs01), self.book.with_total(clock)[-1:]
        clock_row = by_replicate(clock[: self.split], sample.paths.weights)
        return cs01, np.concatenate([rows, clock_row[None]]).reshape(-1, clock_row.shape[1])

    def clock_cost(self, level: int) -> float:
        return 2 * self.simulation.cost(level) * bool(self._clock)

    def tolerances(self, values: Floats) -> Floats:
        tolerances = self._tolerance(values[: self.tranches + 2])
        return np.append(tolerances, np.inf) if self.book else tolerances

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-5 * np.abs(values))

    def delta(self, ladder: Ladder, means: Floats, like: Ints, coupons: Floats) -> tuple[Estimates, Mask]:
        """CS01s with these `means`, over the index's at these coupons; and whether that stands clear of 0."""
        at_zero, at_100 = ladder.target_means[:, self.tranches + np.arange(2), None].swapaxes(0, 1)
        index_means = at_zero + (coupons / self.deal.coupons[-1])[:, None] * (at_100 - at_zero)
        index = ladder.estimates(index_means, np.full(len(coupons), self.tranches + 1), 1.0)
        exists = np.abs(index.value) > 2 * index.rmse
        divisor = np.where(exists, index.value, 1)
        delta = means.mean(axis=2).sum(axis=0) / divisor
        errors = ladder.estimates(means - delta[:, None] * index_means, like, 1.0)
        return Estimates(delta, errors.std_error / np.abs(divisor), errors.bias / np.abs(divisor)), exists

    def by_name(self, ladder: Ladder, output: int) -> Estimates:
        shares = self.deal.pool.weights / self.deal.pool.weights.sum()
        levels = [details.reshape(-1, self.split, details.shape[1])[:, output] for details in ladder.detail_means]
        clock = np.array([shares[:, None] * rows[-1] for rows in levels])
        means = np.array([self.at_names(level, rows[:-1]) for level, rows in enumerate(levels)]) + clock
        names = ladder.estimates(means, np.full(len(shares), -1 if self.book else output), shares)
        doubt = _CLOCK_DOUBT * np.abs(clock.mean(axis=2).sum(axis=0)) * (len(shares) > 1)
        return replace(names, bias=names.bias + doubt)

    def _bounded(self, bounds: Floats) -> Floats:
        return self.book.with_bound(bounds, self.deal) if self.book else bounds
