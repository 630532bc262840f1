"""The θ-σ Milstein scheme (Reisinger, "Mean-square stability and error analysis of implicit time-stepping schemes
for linear parabolic SPDEs with multiplicative Wiener noise in the first derivative").

Written for the change δ = vⁿ⁺¹ - vⁿ over a step of length k, in which the market factor moves by ΔM, it is

    (1 + θ μ k ∂ₓ - ½ (θ - ρσ) k ∂ₓₓ) δ  =  (-(μ k + √ρ ΔM) ∂ₓ + ½ ((1 - ρ) k + ρ ΔM²) ∂ₓₓ) vⁿ.

The right side is the explicit Milstein step, and the left does not depend on the path. Rounding errors are
relative to δ, not to v, which is why single precision serves for thousands of steps.

On a mesh with cells mⱼ, ∂ₓv = (vⱼ₊₁ - vⱼ₋₁)/(2mⱼ), and ∂ₓₓv is the difference of the one-sided slopes over mⱼ.
Both conserve mass, so what the density loses is exactly the flux through the two ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver.numerics.arrays import Floats
from solver.spde.mesh import Mesh


@dataclass(frozen=True)
class Scheme:
    mu: float
    rho: float
    theta: float = 0.5
    sigma: float = -1.0

    @property
    def stability_factor(self) -> float:
        """The paper's f: the scheme is mean-square stable where f k/h² < 1."""
        return 1 - 2 * (self.theta - self.rho * self.sigma - self.rho**2)

    @property
    def always_stable(self) -> bool:
        return self.stability_factor <= 0

    @property
    def stability_bound(self) -> float:
        """The bound on k/h²; infinite for an unconditionally stable scheme."""
        return math.inf if self.always_stable else 1 / self.stability_factor

    @property
    def weak_order(self) -> float:
        """Order in h of an expectation, with an absorbing boundary: π over the angle of two names' wedge."""
        return math.pi / (math.pi / 2 + math.asin(self.rho))

    def implicit_bands(self, mesh: Mesh, lengths: Floats, thetas: Floats) -> tuple[Floats, Floats, Floats]:
        """Lower, main and upper diagonals of the left side times mⱼ: a row a step, a column an inner node."""
        advection = (thetas * self.mu * lengths / 2)[:, None]
        conductance = np.outer((thetas - self.rho * self.sigma) * lengths / 2, 1 / mesh.gaps)
        left, right = conductance[:, :-1], conductance[:, 1:]
        return -advection - left, mesh.cells[1:-1] + left + right, advection - right
