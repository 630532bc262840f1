"""CS01: what is shared by its estimand for equal names, in `spreads.py`, and the correction name by name."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.loss.slices import Slices
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.book import Book
from solver.measures.differences import Combination
from solver.measures.tolerance import Tolerance, risk_paths
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.numerics.arrays import Floats, Mask

_TWO_SIDED_NAME = 2 * BP
_SIZE = 0.05
_LEAST_MOVE = 1e-9
_TWO_SIDED_POOL = 5 * BP
INDEX_COUPON = 100 * BP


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
            coupons=np.append(deal.coupons, [0, INDEX_COUPON]),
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
    def index_legs(self) -> Floats:
        """The change in the index's protection leg and annuity."""
        return (self.wider.index_legs - self.tighter.index_legs) * self._mean_factor

    def of_clock(self, grid: Grid, kind: type[Simulation]) -> Combination | None:
        """With curves, 1 bp on every tenor also moves the clock. This is that effect, with every x₀ held."""
        if np.array_equal(self.wider.times, self.deal.times):
            return None
        ends = [replace(each, pool=self.deal.pool) for each in (self.wider, self.tighter)]
        return Combination(ends, np.outer([1, -1], np.full(len(self.deal.widths), self._mean_factor))[None], grid, kind)

    @property
    def _mean_factor(self) -> float:
        return 1 / (1 + float(np.average(self.central, weights=self.deal.pool.weights)))


@dataclass(frozen=True)
class Cs01Task:
    widening: Widening
    grid: Grid
    tolerance: Tolerance
    split: bool
    """Whether to split the CS01s among the names."""
    book: Book | None


class Cs01(CoupledLevels):
    """The targets are the tranches' CS01s, then the index's at its two coupons, then the book's if there is one.

    The details split each *output* among the names. The outputs are the tranches, or the book alone, or none.
    """

    def __init__(self, task: Cs01Task, simulation: Simulation, paths: PathLaw | None) -> None:
        widening, book, pool = task.widening, task.book, task.widening.deal.pool
        super().__init__(simulation)
        self.widening, self.tranches, self._tolerance = widening, len(self.deal.widths) - 2, task.tolerance
        self.book = book and Book(np.append(book.holdings, [0, 0]))
        self.split = task.split * (1 if book else self.tranches)
        """The number of outputs."""
        self.paths = paths or risk_paths(simulation)
        self.ranges = self._bounded(_SIZE * simulation.reach * self.random)
        kind = type(simulation)
        self._clock = widening.of_clock(self.grid, kind)
        self._truncation = self._bounded(kind(widening.wider, self.grid).truncation)
        self._reach_back = float(np.average(pool.spreads, weights=pool.weights) > _TWO_SIDED_POOL)

    @abstractmethod
    def with_clock_held(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        """The CS01s by (tranche, path), and the weighted sums of the names' parts by (row, output, replicate)."""

    @abstractmethod
    def at_names(self, level: int, rows: Floats) -> Floats:
        """From a level's rows for one output to the names' parts, by (name, replicate)."""

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        """The details end in a row for the clock's effect."""
        cs01, rows = self.with_clock_held(level, sample)
        clock = self._clock(level, sample)[0] if self._clock else np.zeros_like(cs01)
        cs01 += clock
        if self.book:
            cs01, clock = self.book.with_total(cs01), self.book.with_total(clock)[-1:]
        clock_row = by_replicate(clock[: self.split], sample.paths.weights)
        return cs01, np.concatenate([rows, clock_row[None]], dtype=rows.dtype).reshape(-1, clock_row.shape[1])

    def clock_cost(self, level: int) -> float:
        return 2 * self.simulation.cost(level) * bool(self._clock)

    def tolerances(self, values: Floats) -> Floats:
        tolerances = self._tolerance(values[: self.tranches + 2])
        if not self.book:
            return tolerances
        return np.append(tolerances[:-2], [np.inf] * 3)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-5 * np.abs(values))

    def of_equal_names(self, absorbed: list[Floats], changes: list[Floats]) -> tuple[Floats, list[Floats]]:
        """The CS01s for these changes in absorbed mass; and what unit mass is worth, by (output, period, path)."""
        worths = self._slopes(absorbed, changes)
        cs01 = np.sum([np.einsum("tdp,dp->tp", *pair) for pair in zip(worths, changes, strict=True)], axis=0)
        if self.book:
            worths = [np.einsum("t,tdp->dp", self.book.holdings, worth)[None] for worth in worths]
        return cs01, [worth[: self.split] for worth in worths]

    def _slopes(self, absorbed: list[Floats], changes: list[Floats]) -> list[Floats]:
        """For each density, the upfront's slope in its absorbed mass, by (tranche, period, path)."""
        deal, legs = self.deal, self.deal.setting.legs
        coupons_saved = np.outer(deal.coupons, legs.annuity_weights)[:, :, None]
        of_loss = self._secants(deal.lost, absorbed[0], changes[0])
        of_loss *= legs.protection_weights[:, None] + coupons_saved
        if deal.retired is None:
            return [of_loss]
        if len(absorbed) > 1:
            return [of_loss, coupons_saved * self._secants(deal.retired, absorbed[1], changes[1])]
        ratio = self.simulation.recovered_per_loss
        return [of_loss + ratio * coupons_saved * self._secants(deal.retired, ratio * absorbed[0], ratio * changes[0])]

    def _secants(self, slices: Slices, amounts: Floats, changes: Floats) -> Floats:
        changes = np.copysign(np.maximum(np.abs(changes), _LEAST_MOVE), changes)
        slopes = slices.fractions(amounts + changes)
        slopes -= slices.fractions(amounts - self._reach_back * changes)
        slopes *= 1 / ((1 + self._reach_back) * changes)
        return slopes

    def _bounded(self, bounds: Floats) -> Floats:
        return self.book.with_bound(bounds, self.deal) if self.book else bounds
