"""A scheme on a mesh and its time steps: factored once, then run along any number of paths."""

from dataclasses import dataclass, replace

import numpy as np

from solver.numerics.arrays import Floats, Ints, Precision
from solver.numerics.caching import cached_property
from solver.numerics.lanes import padded
from solver.spde import kernel
from solver.spde.jumps import NO_JUMPS
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.steps import Steps

DAMPED_STEPS = 2


@dataclass(frozen=True)
class Stepper:
    """Advances the density through all the time steps.

    In every method, `masses` is the initial mass at each node, `moves` has the market factor's increments by (step,
    path), and `jumps` has the paths' jumps in the form that `solver.spde.jumps.listed` gives.
    """

    scheme: Scheme
    mesh: Mesh
    steps: Steps
    precision: Precision = np.float64
    damped_start: bool = False
    """Take the first steps with θ = 1 (Rannacher). Crank-Nicolson, the scheme near ρ = 0, oscillates on rough data."""
    cut_at_period_ends: bool = False
    """Remove the mass below x = 0 at the end of each period, and count it as absorbed."""

    def absorbed(self, masses: Floats, moves: Floats, jumps: Floats = NO_JUMPS) -> Floats:
        """The mass absorbed at 0 by each period's end, by (period, path). Mass lost at the far end does not count."""
        return self._march(self._tables, masses, moves, jumps, keep_density=False)[0]

    def solve(self, masses: Floats, moves: Floats, jumps: Floats = NO_JUMPS) -> tuple[Floats, Floats]:
        """The absorbed mass, and the density after the last step by (node, path)."""
        return self._march(self._tables, masses, moves, jumps, keep_density=True)

    def expected_absorbed(self, masses: Floats) -> Floats:
        """The mean absorbed mass without jumps. A step is linear, so its mean has ρ = 0 on the right-hand side."""
        still = np.zeros((len(self.steps), 1))
        return self._march(self._tables._replace(rho=0.0), masses, still, NO_JUMPS, keep_density=False)[0][:, 0]

    def worth_of_mass(self, worths: Floats, moves: Floats, jumps: Floats = NO_JUMPS) -> Floats:
        """The derivative of Σ worths × absorbed mass in each node's initial mass, by (node, path), by the adjoint."""
        by_period = np.cumsum(worths[::-1], axis=0)[::-1]
        lanes = padded(moves.astype(self.precision, copy=False))
        gradient = np.empty((len(self.mesh.nodes), lanes.shape[1]), self.precision)
        kernel.march_back(self._transposed_tables, padded(by_period.astype(self.precision)), lanes, jumps, gradient)
        worth = gradient[:, : moves.shape[1]] / self.mesh.cells[:, None]
        worth[0] = by_period[0]
        return worth

    def chances(self, moves: Floats, jumps: Floats = NO_JUMPS) -> Floats:
        """The chance of absorption by each period's end, by (period, starting node, path), by the adjoint."""
        lanes = padded(moves.astype(self.precision, copy=False))
        chances = np.empty((len(self.steps.period_ends), len(self.mesh.nodes), lanes.shape[1]), self.precision)
        ones = np.ones((len(chances), lanes.shape[1]), self.precision)
        kernel.march_back_from_each(self._transposed_tables, ones, lanes, jumps, chances)
        return chances[:, :, : moves.shape[1]]

    @cached_property
    def thetas(self) -> Floats:
        """Each step's θ."""
        thetas = np.full(len(self.steps), self.scheme.theta)
        if self.damped_start:
            for start in (0, *self.steps.period_ends[:-1]) if self.cut_at_period_ends else (0,):
                thetas[start : start + DAMPED_STEPS] = 1
        return thetas

    @cached_property
    def cut(self) -> Floats:
        """The share of the mass that a period's end removes, for the nodes up to 0."""
        nodes = self.mesh.nodes[self.mesh.nodes <= 0] if self.cut_at_period_ends else np.zeros(0)
        return np.where(nodes < 0, 1.0, 0.5)

    def _march(
        self, tables: kernel.Tables, masses: Floats, moves: Floats, jumps: Floats, keep_density: bool
    ) -> tuple[Floats, Floats]:
        if moves.shape[0] != len(self.steps) or len(masses) != len(self.mesh.nodes):
            raise ValueError("There should be a move for each step and a mass for each node")
        paths, lanes = moves.shape[1], padded(moves.astype(self.precision, copy=False))
        absorbed = np.empty((len(self.steps.period_ends), lanes.shape[1]), self.precision)
        final = np.empty((len(masses) if keep_density else 0, lanes.shape[1]), self.precision)
        kernel.march(tables, masses / self.mesh.cells, lanes, jumps, self._outflows, absorbed, final)
        return kernel.running_totals(float(masses[0]), absorbed)[:, :paths], final[:, :paths]

    @cached_property
    def _kinds(self) -> tuple[Floats, Floats, Ints]:
        """Consecutive equal steps share a factorisation. Gives each group's length and θ, and each step's group."""
        lengths, thetas = self.steps.lengths, self.thetas
        starts = np.append(True, (np.diff(lengths) != 0) | (np.diff(thetas) != 0))
        return lengths[starts], thetas[starts], np.cumsum(starts) - 1

    @cached_property
    def _outflows(self) -> Floats:
        """For each group of steps, the implicit side's flux through the near end for a unit change at node 1."""
        lengths, thetas, _ = self._kinds
        implicit_diffusion = (thetas - self.scheme.rho * self.scheme.sigma) / self.mesh.gaps[0]
        return np.asarray(lengths / 2 * (implicit_diffusion - thetas * self.scheme.mu))

    @cached_property
    def _tables(self) -> kernel.Tables:
        return self._tables_for(self.scheme)

    @cached_property
    def _transposed_tables(self) -> kernel.Tables:
        # ∂ₓ is antisymmetric and ∂ₓₓ symmetric, so transposing the implicit side reverses its drift.
        return self._tables_for(replace(self.scheme, mu=-self.scheme.mu))

    def _tables_for(self, implicit: Scheme) -> kernel.Tables:
        lengths, thetas, kinds = self._kinds
        factors = kernel.factorise(*implicit.implicit_bands(self.mesh, lengths, thetas))
        return kernel.Tables(
            inverse_gaps=(1 / self.mesh.gaps).astype(self.precision),
            cells=self.mesh.cells,
            edges=self.mesh.edges,
            cut=self.cut,
            factors=factors.astype(self.precision),
            kinds=kinds,
            lengths=self.steps.lengths,
            ends=np.cumsum(self.steps.lengths),
            period_ends=self.steps.period_ends,
            mu=float(self.scheme.mu),
            rho=float(self.scheme.rho),
        )
