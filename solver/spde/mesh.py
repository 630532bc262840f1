"""Meshes in space, and how point masses are put on them."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property

InitialData = Literal["cubic", "hat"]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes x₀ < … < x_J. The density is 0 at both ends."""

    nodes: Floats

    @classmethod
    def stretched(cls, x_max: float, intervals: int, stretch: float = 1.0, below: int = 0) -> Self:
        """xⱼ = x_max (j/J)^(1/stretch), mirrored for `below` intervals under 0."""
        place = np.arange(-below, intervals + 1) / intervals
        return cls(x_max * np.sign(place) * np.abs(place) ** (1 / stretch))

    @classmethod
    def uniform(cls, x_min: float, x_max: float, intervals: int) -> Self:
        return cls(np.linspace(x_min, x_max, intervals + 1))

    @property
    def unknowns(self) -> int:
        return len(self.nodes) - 2

    @cached_property
    def gaps(self) -> Floats:
        return np.diff(self.nodes)

    @cached_property
    def cells(self) -> Floats:
        """mⱼ = (xⱼ₊₁ - xⱼ₋₁)/2, so that Σ mⱼ vⱼ is the mass. Half cells at the ends."""
        return np.convolve(self.gaps, [0.5, 0.5])

    @cached_property
    def edges(self) -> Floats:
        """Between the cells."""
        return (self.nodes[1:] + self.nodes[:-1]) / 2

    def stencils(self, points: Floats, kind: InitialData) -> tuple[Ints, Floats]:
        """Each point's nodes, and its shares on them. A point beyond the far end lies on the last node.

        Hat functions keep a point's mass and mean, but add a variance that depends on where in its cell it falls.
        That error jumps about from level to level, and hides the order of convergence from the bias estimate.
        Cubic weights are hats corrected for it.
        """
        width = 2 if kind == "hat" else 4
        points = np.minimum(points, self.nodes[-1])
        first = np.clip(np.searchsorted(self.nodes, points) - width // 2, 0, len(self.nodes) - width)
        indices = first[:, None] + np.arange(width)
        nodes = self.nodes[indices]
        shares = np.ones_like(nodes)
        for own in range(width):
            for other in range(width):
                if other != own:
                    shares[:, own] *= (points - nodes[:, other]) / (nodes[:, own] - nodes[:, other])
        return indices, shares

    def masses(self, points: Floats, weights: Floats, kind: InitialData = "hat") -> Floats:
        """Σ wᵢ δ(x - xᵢ), as a mass on each node."""
        indices, shares = self.stencils(points, kind)
        return np.bincount(indices.ravel(), (shares * weights[:, None]).ravel(), len(self.nodes)).astype(float)
