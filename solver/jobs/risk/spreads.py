"""CS01: the pool's from one more forward solve, and every name's from one adjoint sweep a tranche.

The scheme is linear in its initial density, so 1 bp on every name moves the loss by the solution that starts from
the change in that density. The payoff's secant slope across that move says what a unit of loss is worth at each
payment, and the adjoint carries that worth back to every node of the initial density.
"""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.credit.deal import Deal
from solver.credit.legs import BP
from solver.credit.slices import Slices
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.simulation import Simulation
from solver.jobs.risk.tolerance import Tolerance, risk_paths
from solver.mlmc.errors import Estimates, Ladder
from solver.mlmc.normals import REPLICATES

_LEAST_MOVE = 1e-9
_TWO_SIDED_NAME = 2 * BP
_TWO_SIDED_POOL = 5 * BP
_SIZE = 0.05


class Spreads(CoupledLevels):
    """The targets are the tranches' CS01s, then the index's at a coupon of 0 and of 100 bp.

    The details are what unit mass at each node is worth, by (node, density, tranche); the fine mesh comes first.
    """

    def __init__(self, deal: Deal, grid: Grid, tolerance: Tolerance, by_name: bool) -> None:
        self.tranches, self._tolerance, self._by_name = len(deal.widths), tolerance, by_name
        with_index = replace(
            deal,
            attach=np.append(deal.attach, [0, 0]),
            detach=np.append(deal.detach, [1, 1]),
            coupons=np.append(deal.coupons, [0, 100 * BP]),
        )
        super().__init__(Simulation(with_index, grid))
        self.solves = len(self.simulation.amounts) * (2 + by_name * self.tranches / 2)
        self.paths = risk_paths(self.simulation)
        self.ranges = _SIZE * with_index.lost.most * self.random

        # Bumps are central where there is room for 1 bp less.
        pool, wider = deal.pool, with_index.widened(BP)
        central = pool.spreads > _TWO_SIDED_NAME
        self._wider = wider.pool.x0
        self._truncation = Simulation(wider, grid).truncation
        self._tighter = np.where(central, deal.widened(-BP * central).pool.x0, pool.x0)
        self._amounts = [amounts * np.where(central, 0.5, 1) for amounts in self.simulation.amounts]
        self._reach_back = float(np.average(pool.spreads, weights=pool.weights) > _TWO_SIDED_POOL)
        self._changes: dict[int, list[Floats]] = {}

    def outputs(self, level: int, moves: Floats, weights: Floats) -> tuple[Floats, Floats]:
        densities = self.simulation.densities(level)
        stepper = densities[0].stepper
        changes = [stepper.absorbed(masses, moves) for masses in self._initial_changes(level)]
        worths = self._worths([density.absorbed(moves) for density in densities], changes)
        cs01 = np.sum([np.einsum("tdp,dp->tp", *pair) for pair in zip(worths, changes, strict=True)], axis=0)
        if not self._by_name:
            return cs01, np.empty((0, REPLICATES))

        # Only the paths that cross a tranche need its sweep. They are taken in the order of their sums.
        sources = np.concatenate([worth[: self.tranches] for worth in worths])
        crossing = sources.any(axis=1).reshape(len(sources), -1, REPLICATES).transpose(0, 2, 1)
        source, replicate, point = np.nonzero(crossing)
        path, column = point * REPLICATES + replicate, source * REPLICATES + replicate
        sums = np.zeros((len(stepper.mesh.nodes), len(sources) * REPLICATES))
        for first in range(0, len(path), len(weights)):  # in parts, as on a fine level the paths take much memory
            part = slice(first, first + len(weights))
            worth = sources[source[part], :, path[part]].T * weights[path[part]]
            nodal = stepper.worth_of_mass(worth, moves.take(path[part], axis=1))
            columns, starts = np.unique(column[part], return_index=True)
            sums[:, columns] += np.add.reduceat(nodal, starts, axis=1)
        return cs01, sums.reshape(-1, REPLICATES)

    def detail_corrections(self, fine: Floats, coarse: Floats) -> Floats:
        return np.vstack([fine, coarse])

    def tolerances(self, values: Floats) -> Floats:
        return self._tolerance(values)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray(self._truncation + 1e-5 * np.abs(values))

    def delta(self, ladder: Ladder) -> tuple[Estimates, Mask]:
        """Each tranche's CS01 over the index's at its coupon, and whether that stands clear of 0."""
        means, tranches = ladder.target_means, np.arange(self.tranches)
        in_coupon = (self.deal.coupons[tranches] / self.deal.coupons[-1])[:, None]
        index_means = (1 - in_coupon) * means[:, -2:-1] + in_coupon * means[:, -1:]
        index = ladder.estimates(index_means, np.full(self.tranches, -1), 1.0)
        exists = np.abs(index.value) > 2 * index.rmse
        divisor = np.where(exists, index.value, 1)
        delta = ladder.targets.value[tranches] / divisor
        errors = ladder.estimates(means[:, tranches] - delta[:, None] * index_means, tranches, 1.0)
        return Estimates(delta, errors.std_error / np.abs(divisor), errors.bias / np.abs(divisor)), exists

    def by_name(self, ladder: Ladder, tranche: int) -> Estimates:
        corrections = []
        for level, details in enumerate(ladder.detail_means):
            nodal = details.reshape(-1, len(self._amounts), self.tranches, REPLICATES)[:, :, tranche]
            fine, coarse = np.split(nodal, [self.grid.nodes(level) + 2])
            corrections.append(self._at_names(level, fine) - (self._at_names(level - 1, coarse) if level else 0))
        shares = self.deal.pool.weights / self.deal.pool.weights.sum()
        return ladder.estimates(np.array(corrections), np.full(len(shares), tranche), shares)

    def _at_names(self, level: int, nodal: Floats) -> Floats:
        mesh, kind = self.grid.mesh(level), self.grid.initial_data
        change = mesh.interpolate(nodal.T, self._wider, kind) - mesh.interpolate(nodal.T, self._tighter, kind)
        return np.asarray((change * np.array(self._amounts)).sum(axis=1).T)

    def _initial_changes(self, level: int) -> list[Floats]:
        if level not in self._changes:
            mesh, kind = self.grid.mesh(level), self.grid.initial_data
            self._changes[level] = [
                mesh.masses(self._wider, amounts, kind) - mesh.masses(self._tighter, amounts, kind)
                for amounts in self._amounts
            ]
        return self._changes[level]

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
