"""CS01 where the pool's loss decides the payoffs: one more solve, and one adjoint sweep a tranche for the names.

The scheme is linear in its initial density, so 1 bp on every name moves the loss by the solution that starts from
the change in that density. The payoff's secant slope across that move says what a unit of loss is worth at each
payment, and the adjoint carries that worth back to every node of the initial density.
"""

from functools import cache, partial

import numpy as np

from solver.arrays import Floats, Ints
from solver.credit.legs import BP
from solver.credit.slices import Slices
from solver.engine.book import Book
from solver.engine.grid import Grid
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.jobs.risk.cs01 import Cs01, Widening
from solver.jobs.risk.tolerance import Tolerance
from solver.mlmc.normals import REPLICATES
from solver.spde.mesh import Mesh

_LEAST_MOVE = 1e-9
_TWO_SIDED_POOL = 5 * BP
_SECANT_EFFORT = 40  # node-steps for a tranche at a payment


class Spreads(Cs01):
    """A level's rows are what unit mass is worth, by (node, density), on all its meshes in turn.

    Where there are fewer names than that, they are the names' parts themselves.
    """

    def __init__(self, widening: Widening, grid: Grid, tolerance: Tolerance, split: bool, book: Book | None) -> None:
        super().__init__(widening, Simulation(widening.deal, grid), tolerance, split, book)
        pool = self.deal.pool
        self._amounts = np.array(self.simulation.amounts) * widening.factors
        self._changes = [cache(partial(self._initial_change, amounts)) for amounts in self._amounts]
        self._stencils = cache(self._names_on)
        self._reach_back = float(np.average(pool.spreads, weights=pool.weights) > _TWO_SIDED_POOL)

    @property
    def width(self) -> int:
        return max(super().width, len(self.deal.widths) * len(self.deal.times), 16 * self.grid.nodes(0))

    def cost(self, level: int) -> float:
        return (2 + self.split / 2) * self.simulation.cost(level) + self.clock_cost(level)

    def effort(self, level: int) -> float:
        return super().effort(level) + _SECANT_EFFORT * len(self.deal.widths) * len(self.deal.times) * (1 + bool(level))

    def with_clock_held(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        changes = [self.simulation.levels.absorbed(level, sample, masses) for masses in self._changes]
        worths = self._worths(self.simulation.absorbed(level, sample), changes)
        cs01 = np.sum([np.einsum("tdp,dp->tp", *pair) for pair in zip(worths, changes, strict=True)], axis=0)
        if not self.split:
            return cs01, np.empty((0, 0, REPLICATES))
        if self.book:
            worths = [np.einsum("t,tdp->dp", self.book.holdings, worth)[None] for worth in worths]
        rows = self._nodal_sums(level, sample, np.concatenate([worth[: self.split] for worth in worths]))
        return cs01, self._to_names(sample.level, rows) if self._has_few_names(sample.level) else rows

    def at_names(self, level: int, rows: Floats) -> Floats:
        return rows if self._has_few_names(level) else self._to_names(level, rows)

    def _nodal_sums(self, level: int, sample: Sample, sources: Floats) -> Floats:
        """Only the paths that cross a tranche need its sweep. They are taken in the order of their sums."""
        paths, starts = sample.paths, self._mesh_starts(sample.level)
        crossing = sources.any(axis=1).reshape(len(sources), -1, REPLICATES).transpose(0, 2, 1)
        source, replicate, point = np.nonzero(crossing)
        path, column = point * REPLICATES + replicate, source * REPLICATES + replicate
        sums = np.zeros((starts[-1], len(sources) * REPLICATES))
        for first in range(0, len(path), len(paths)):  # in parts, as on a fine level the paths take much memory
            part = slice(first, first + len(paths))
            worths = sources[source[part], :, path[part]].T * paths.weights[path[part]]
            by_mesh = self.simulation.levels.worth_of_mass(level, Sample(paths.take(path[part]), sample.level), worths)
            columns, firsts = np.unique(column[part], return_index=True)
            for mesh, nodal in by_mesh.items():
                sums[starts[mesh] : starts[mesh + 1], columns] += np.add.reduceat(nodal, firsts, axis=1)
        return sums.reshape(-1, self.split, REPLICATES)

    def _mesh_starts(self, level: int) -> list[int]:
        return [sum(self.grid.nodes(mesh) + 2 for mesh in range(count)) for count in range(level + 2)]

    def _has_few_names(self, level: int) -> bool:
        return len(self.deal.pool.x0) <= self._mesh_starts(level)[-1] * len(self._amounts)

    def _to_names(self, level: int, rows: Floats) -> Floats:
        nodal = rows.reshape(-1, len(self._amounts), rows[0].size)
        names = np.zeros((self._amounts.shape[1], rows[0].size))
        for mesh, start in enumerate(self._mesh_starts(level)[:-1]):
            for nodes, shares in zip(*self._stencils(mesh), strict=True):
                names += np.einsum("ndc,dn->nc", nodal[start + nodes], shares * self._amounts)
        return names.reshape(-1, *rows.shape[1:])

    def _names_on(self, mesh: int) -> tuple[Ints, Floats]:
        """The change in each name's mass, as nodes and shares by (place, name)."""
        wider, tighter = (self.grid.mesh(mesh).stencils(x0, self.grid.initial_data) for x0 in self.widening.ends)
        return np.hstack([wider[0], tighter[0]]).T, np.hstack([wider[1], -tighter[1]]).T

    def _initial_change(self, amounts: Floats, mesh: Mesh) -> Floats:
        wider, tighter = (mesh.masses(x0, amounts, self.grid.initial_data) for x0 in self.widening.ends)
        return wider - tighter

    def _worths(self, absorbed: list[Floats], changes: list[Floats]) -> list[Floats]:
        """For each density, the upfront's slope in its absorbed mass, by (tranche, period, path)."""
        deal, legs = self.deal, self.deal.market.legs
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
