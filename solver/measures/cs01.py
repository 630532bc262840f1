"""CS01: what is shared by its estimand for equal names, in `spreads.py`, and the correction name by name."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.loss.slices import Slices
from solver.credit.name_moves import NameMoves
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
from solver.numerics.caching import cached_property

_TWO_SIDED_NAME = 2 * BP
_SIZE = 0.05
_LEAST_MOVE = 1e-9
_TWO_SIDED_POOL = 5 * BP
# The clock's move is scaled up until a period's length changes by this much. Its noise comes from the few jumps that
# pass into another time step, and falls as the move grows.
_CLOCK_MOVE = 0.15
INDEX_COUPON = 100 * BP


@dataclass(frozen=True)
class Widening:
    """1 bp on every name: a central difference, but for the names that have no room for 1 bp less."""

    moves: NameMoves
    wider: Deal
    tighter: Deal
    central: Mask

    @classmethod
    def of(cls, deal: Deal, own_quotes: bool) -> Self:
        """Two tranches are added: the index at a coupon of 0, and of 100 bp."""
        deal = replace(
            deal,
            attach=np.append(deal.attach, [0, 0]),
            detach=np.append(deal.detach, [1, 1]),
            coupons=np.append(deal.coupons, [0, INDEX_COUPON]),
        )
        central = deal.pool.spreads > _TWO_SIDED_NAME
        moves = NameMoves(deal, own_quotes)
        wider, tighter = (moves.widened(change, holds_clock=False) for change in (BP, -BP * central))
        return cls(moves, wider, tighter, central)

    @property
    def deal(self) -> Deal:
        return self.moves.deal

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """Each name's x₀ when wider, and when tighter, with the clock held. So each is that name's own move alone."""
        wider, tighter = (self.moves.distances_for(each) for each in (self.wider, self.tighter))
        return wider, np.where(self.central, tighter, self.deal.pool.x0)

    @property
    def factors(self) -> Floats:
        """On each name's difference between its two ends."""
        return np.where(self.central, 0.5, 1)

    @property
    def index_legs(self) -> Floats:
        """The change in the index's protection leg and annuity."""
        return (self.wider.index_legs - self.tighter.index_legs) * self._mean_factor

    def of_clock(self, grid: Grid, kind: type[Simulation]) -> Combination | None:
        """With curves, 1 bp on every tenor also moves the clock. This is that effect, with every spread held."""
        if np.array_equal(self.wider.times, self.deal.times):
            return None
        lengths = np.diff(self.deal.times, prepend=0.0)
        moves = np.log([np.diff(each.times, prepend=0.0) / lengths for each in (self.wider, self.tighter)])
        times = float(np.clip(_CLOCK_MOVE / np.abs(moves).max(), 1, 10))
        clocks = np.cumsum(lengths * np.exp(times * moves), axis=1)
        ends = []
        for clock, moved, own in zip(clocks, (self.wider, self.tighter), self.ends, strict=True):
            pool = replace(self.deal.pool, x0=self.deal.pool.x0 * (moved.pool.x0 / own) ** times)
            ends.append(replace(self.deal, setting=replace(self.deal.setting, clock=clock), pool=pool))
        weights = np.outer([1, -1], np.full(len(self.deal.widths), self._mean_factor / times))
        return Combination(ends, weights[None], grid, kind)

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
        changes = [np.copysign(np.maximum(np.abs(each), _LEAST_MOVE), each, dtype=float) for each in changes]
        ups: list[Floats] = [mass + change for mass, change in zip(absorbed, changes, strict=True)]
        downs: list[Floats] = [mass - self._reach_back * change for mass, change in zip(absorbed, changes, strict=True)]
        up, down = (self.simulation.payoffs_given(self.deal, end).upfront(self.deal.coupons) for end in (ups, downs))
        cs01 = (up - down) / (1 + self._reach_back)
        if not self.split:
            return cs01, []
        lost, *retired = self._worths
        rises = [lost(ups[0]) - lost(downs[0])]
        for worth in retired:
            if len(absorbed) > 1:
                rises.append(worth(ups[1]) - worth(downs[1]))
            else:
                rises[0] += worth(self.simulation.recovered(ups)) - worth(self.simulation.recovered(downs))
        return cs01, [rise / ((1 + self._reach_back) * change) for rise, change in zip(rises, changes, strict=True)]

    @cached_property
    def _worths(self) -> list[Callable[[Floats], Floats]]:
        """From the loss, and then from the recoveries, to their part in the upfronts by (output, period, path)."""
        deal, legs = self.deal, self.deal.setting.legs

        def worth_of(slices: Slices, protection: Floats) -> Callable[[Floats], Floats]:
            if self.book is None:
                by_period = (protection + np.outer(deal.coupons, legs.annuity_weights))[: self.split, :, None]
                return lambda amounts: by_period * slices.fractions(amounts)[: self.split]
            # A book's pool is finite, so all its tranches net into two tables.
            holdings = np.array([self.book.holdings, self.book.holdings * deal.coupons])
            netted = slices.netted_at_knots(holdings)
            by_table = np.array([protection, legs.annuity_weights])
            return lambda amounts: np.einsum("od,odp->dp", by_table, slices.looked_up(netted, amounts))[None]

        of_losses = worth_of(deal.lost, legs.protection_weights)
        return [of_losses, worth_of(deal.retired, 0 * legs.protection_weights)] if deal.retired else [of_losses]

    def _bounded(self, bounds: Floats) -> Floats:
        return self.book.with_bound(bounds, self.deal) if self.book else bounds
