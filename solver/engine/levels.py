"""A deal's SPDE on every level of a grid: from paths to absorbed mass, and back by the adjoint."""

from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from solver.credit.deal import Deal
from solver.credit.one_name.jump_sizes import JumpSizes
from solver.engine.grid import Grid
from solver.engine.hierarchy import Refinement
from solver.engine.sample import Sample
from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.caching import cached_property
from solver.spde.jumps import NO_JUMPS, PATH, TIME, listed
from solver.spde.mesh import Mesh

Masses = Callable[[Mesh], Floats]
"""An initial density, as the mass on each node of any mesh."""


class Levels:
    """The grid may be another deal's, whose clock, jumps or first periods differ. The same paths then serve both."""

    def __init__(self, deal: Deal, grid: Grid) -> None:
        self.deal, self.grid = deal, grid
        self._stepper = cache(partial(grid.stepper, deal))
        self._expected = cache(self._expected_of_solve)

    def absorbed(self, level: int, sample: Sample, masses: Masses) -> Floats:
        """By (period, path)."""

        def solve(at: Refinement) -> Floats:
            stepper = self._stepper(at)
            return stepper.absorbed(masses(stepper.mesh), self._moves(sample, at), self._jumps(sample))

        terms = self.grid.terms(level)
        solves = [sample.once((self, masses, at), partial(solve, at)) for at in terms]
        return _weighted_sum(solves, terms.values())

    def expected_without_jumps(self, level: int, masses: Masses) -> Floats:
        """The mean of `absorbed` on the paths that have not jumped yet."""
        terms = self.grid.terms(level)
        return _weighted_sum([self._expected(at, masses) for at in terms], terms.values())

    def first_jumps(self, sample: Sample) -> Floats:
        """When each path first jumps."""
        jumps, times = self._jumps(sample)[::-1], np.full(len(sample.paths), np.inf)
        times[jumps[:, PATH].astype(np.intp)] = jumps[:, TIME]  # the last to be written is the earliest
        return times

    def worth_of_mass(self, level: int, sample: Sample, worths: Floats) -> dict[int, Floats]:
        """The derivative of Σ worths × absorbed in the initial masses, by (node, path), for each mesh of the level."""
        by_mesh: dict[int, Floats] = {}
        for at, weight in self.grid.terms(level).items():
            worth = self._stepper(at).worth_of_mass(worths, self._moves(sample, at), self._jumps(sample))
            by_mesh[at.mesh] = by_mesh.get(at.mesh, 0) + weight * worth
        return by_mesh

    def chances(self, level: int, sample: Sample, x0: Floats) -> Floats:
        """Given the path, the chance that a name has defaulted, by (period, name, path)."""

        def sweep(at: Refinement) -> Floats:
            return self._stepper(at).chances(self._moves(sample, at), self._jumps(sample))

        chances = np.zeros((len(self.deal.times), len(x0), len(sample.paths)))
        for at, weight in self.grid.terms(level).items():
            stencils = partial(self.grid.mesh(at.mesh).stencils, x0, self.grid.initial_data)
            nodes, shares = sample.once((x0.tobytes(), at.mesh), stencils)
            _add_at_names(sample.once((self, at), partial(sweep, at)), nodes, weight * shares, chances)
        return chances

    def _expected_of_solve(self, at: Refinement, masses: Masses) -> Floats:
        return self._stepper(at).expected_absorbed(masses(self.grid.mesh(at.mesh)))

    def _moves(self, sample: Sample, at: Refinement) -> Floats:
        moves = sample.moves(at.steps)
        if self._stretches is None:
            return moves
        stretches = np.repeat(self._stretches, len(moves) // len(self.grid.steps))
        return moves[-len(stretches) :] * stretches[:, None]

    @cached_property
    def _stretches(self) -> Floats | None:
        """The factor on each coarsest step's increment, where the deal's clock is not the grid's."""
        steps = self.grid.steps_of(self.deal)
        if steps is self.grid.steps:
            return None
        return np.asarray(np.sqrt(steps.lengths / self.grid.steps.lengths[-len(steps) :], dtype=np.float32))

    def _jumps(self, sample: Sample) -> Floats:
        arrivals, years = sample.paths.arrivals, float(self.deal.times[-1])
        if arrivals is None or not self.deal.setting.jumps:
            return NO_JUMPS

        def jumps() -> Floats:
            paths, points, marks = arrivals.before(self._sizes.intensity * years)
            return listed(paths, marks * years, self._sizes.exceeded_at(points / years))

        return sample.once((self.deal.setting.jumps, years), jumps)

    @cached_property
    def _sizes(self) -> JumpSizes:
        return JumpSizes(self.deal.setting.jumps)


def _weighted_sum(parts: list[Floats], weights: Iterable[float]) -> Floats:
    if len(parts) == 1:
        return parts[0]
    total = np.zeros(parts[0].size)
    for part, weight in zip(parts, weights, strict=True):
        _add(part.ravel(), weight, total)
    return total.reshape(parts[0].shape)


@compiled
def _add(values: Floats, weight: float, totals: Floats) -> None:
    for at in range(len(totals)):
        totals[at] += weight * values[at]


@compiled
def _add_at_names(nodal: Floats, nodes: Ints, shares: Floats, totals: Floats) -> None:
    """Adds to `totals` (period, name, path) each name's shares of its nodes' values in `nodal` (period, node, path)."""
    for period in range(len(totals)):
        for name in range(len(nodes)):
            total = totals[period, name]
            for place in range(nodes.shape[1]):
                share, values = shares[name, place], nodal[period, nodes[name, place]]
                for path in range(len(total)):
                    total[path] += share * values[path]
