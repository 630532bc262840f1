"""CS01 where the pool's loss decides the payoffs: one more solve, and one adjoint sweep a tranche for the names.

The scheme is linear in its initial density, so 1 bp on every name moves the loss by the solution that starts from
the change in that density. The payoff's secant slope across that move says what a unit of loss is worth at each
payment, and the adjoint carries that worth back to every node of the initial density.
"""

from functools import cache, partial

import numpy as np

from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.measures.cs01 import Cs01, Cs01Task
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats, Ints
from solver.spde.mesh import Mesh

_SECANT_EFFORT = 40  # node-steps for an output at a payment


class Spreads(Cs01):
    """A level's rows are what unit mass is worth, by (node, density), on all its meshes in turn.

    Where there are fewer names than that, they are the names' parts themselves.
    """

    def __init__(self, task: Cs01Task, paths: PathLaw | None = None) -> None:
        super().__init__(task, Simulation(task.widening.deal, task.grid), paths)
        self._amounts = np.array(self.simulation.amounts) * task.widening.factors
        self._changes = [cache(partial(self._initial_change, amounts)) for amounts in self._amounts]
        self._stencils = cache(self._names_on)

    @property
    def width(self) -> int:
        return max(super().width, (2 + self.split) * len(self.deal.times), 16 * self.grid.nodes(0))

    def cost(self, level: int) -> float:
        return (2 + self.split / 2) * self.simulation.cost(level) + self.clock_cost(level)

    def effort(self, level: int) -> float:
        return super().effort(level) + _SECANT_EFFORT * (1 + self.split) * len(self.deal.times) * (1 + bool(level))

    def with_clock_held(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        changes = [self.simulation.levels.absorbed(level, sample, masses) for masses in self._changes]
        cs01, worths = self.of_equal_names(self.simulation.absorbed(level, sample), changes)
        if not self.split:
            return cs01, np.empty((0, 0, REPLICATES))
        rows = self._nodal_sums(level, sample, np.concatenate(worths))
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
