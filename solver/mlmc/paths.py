"""Brownian paths, as increments by (step, path), with their likelihood weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from solver.arrays import Floats, compiled
from solver.caching import cached_property
from solver.lanes import LANES, filled, load, store, zeros
from solver.mlmc.normals import REPLICATES, SOBOL_DIMENSIONS, normals, random_words, scramble, sobol_points

_MOST_CHUNK_POINTS = 32
_CHUNK_INCREMENTS = 2**18  # a chunk's increments stay in the CPU's cache
_TILT_KNOTS = np.linspace(-6.5, 6.5, 521)
TILT_GRID = np.linspace(-10, 10, 1001)


@dataclass(frozen=True)
class Tilt:
    """Importance sampling of one coordinate: a normal y becomes z = T(y), with the weight φ(z) T'(y) / φ(y).

    T is piecewise linear, so the weights are exact however roughly it was chosen.
    """

    targets: Floats

    @classmethod
    def towards(cls, density: Floats) -> "Tilt":
        """Draws z from about this density on TILT_GRID, which should be nowhere far below the normal one."""
        masses = (density[1:] + density[:-1]) / (density[1:] + density[:-1]).sum()
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
        return cls(
            np.interp(
                _TILT_KNOTS,
                np.where(below < 0.5, ndtri(np.minimum(below, 0.5)), -ndtri(np.minimum(above, 0.5))),
                TILT_GRID[1:-1],
            )
        )

    def apply(self, y: Floats) -> tuple[Floats, Floats]:
        gap = _TILT_KNOTS[1] - _TILT_KNOTS[0]
        piece = ((y - _TILT_KNOTS[0]) / gap).astype(np.intp)
        slope = np.diff(self.targets)[piece] / gap
        z = self.targets[piece] + slope * (y - _TILT_KNOTS[piece])
        return z, slope * np.exp((y * y - z * z) / 2)


@dataclass(frozen=True)
class PathLaw:
    """How to draw paths on the coarsest steps; finer steps are filled in by a Brownian bridge."""

    lengths: Floats
    refinement: int
    """The steps that replace one on the next level."""
    seed: int
    direction: Floats | None = None
    """With this unit vector of standardised increments, Sobol' points whose first coordinate runs along it."""
    tilt: Tilt | None = None

    @property
    def independent(self) -> bool:
        return self.direction is None

    def draw(self, level: int, first: int, count: int) -> Iterator[tuple[Floats, Floats]]:
        """Increments and weights, in chunks, for a level's points `first` to `first + count`."""
        steps, parts = len(self.lengths), self.refinement**level
        generator = self._generator(level, 1, first)
        dimensions = 0 if self.independent else min(steps, SOBOL_DIMENSIONS)
        if dimensions:
            keys = random_words(self._generator(level, 0), 2 * dimensions, REPLICATES).reshape(2, dimensions, -1)
        chunk = int(np.clip(_CHUNK_INCREMENTS // (steps * parts * REPLICATES), 1, _MOST_CHUNK_POINTS))
        for start in range(0, count, chunk):
            paths = min(chunk, count - start) * REPLICATES
            words = random_words(generator, steps, paths)
            if dimensions:
                scramble(sobol_points(dimensions, first + start, paths // REPLICATES), keys, words)
            coordinates = normals(words)
            weights: Floats = np.ones(paths)
            if self.tilt:
                coordinates[0], weights = self.tilt.apply(coordinates[0].astype(float))
            moves = _product(self._basis, coordinates) if dimensions else coordinates * self._deviations
            if parts > 1:
                coarse, moves = moves, normals(random_words(generator, steps * parts, paths))
                _bridge(coarse, self.lengths, moves)
            yield moves, weights

    def tail(self, share: float) -> float:
        """The true chance of the given share of the paths that are drawn furthest down `direction`."""
        if self.tilt is None:
            return share
        return float(ndtr(self.tilt.apply(np.array([max(ndtri(share), _TILT_KNOTS[0])]))[0][0]))

    def _generator(self, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))

    @cached_property
    def _deviations(self) -> Floats:
        return np.sqrt(self.lengths, dtype=np.float32)[:, None]

    @cached_property
    def _basis(self) -> Floats:
        """A random walk's principal components, reflected so that the first is `direction`."""
        assert self.direction is not None
        odd = 2 * np.arange(len(self.lengths)) + 1
        basis = 2 / np.sqrt(odd[-1] + 2) * np.cos(np.pi / 2 * np.outer(odd, odd) / (odd[-1] + 2))
        mirror = basis[:, 0] + self.direction
        basis -= np.outer(2 * mirror / (mirror**2).sum(), (mirror[:, None] * basis).sum(axis=0))
        return np.asarray(-basis * self._deviations, np.float32)


@compiled
def _product(matrix: Floats, columns: Floats) -> Floats:
    """`matrix @ columns` for a square matrix, with bits that do not depend on a BLAS and its threads."""
    size = len(matrix)
    out, block = np.empty_like(columns), zeros(size, columns)
    for path in range(0, columns.shape[1], LANES):
        for inner in range(size):  # rows that lie a power of 2 apart would evict each other from the cache
            store(block, inner, 0, load(columns, inner, path))
        for top in range(0, size, 3):
            rows = top, min(top + 1, size - 1), min(top + 2, size - 1)  # three sums hide the adder's latency
            first = second = third = filled(columns, 0.0)
            for inner in range(size):
                lanes = load(block, inner, 0)
                first = first + matrix[rows[0], inner] * lanes
                second = second + matrix[rows[1], inner] * lanes
                third = third + matrix[rows[2], inner] * lanes
            store(out, rows[0], path, first)
            store(out, rows[1], path, second)
            store(out, rows[2], path, third)
    return out


@compiled
def _bridge(coarse: Floats, lengths: Floats, fine: Floats) -> None:
    """Turns the normals in `fine` into increments that add up to the coarse ones."""
    parts = len(fine) // len(coarse)
    for step in range(len(coarse)):
        deviation = np.sqrt(lengths[step] / parts)
        for path in range(0, coarse.shape[1], LANES):
            total = filled(fine, 0.0)
            for row in range(step * parts, (step + 1) * parts):
                total = total + load(fine, row, path)
            shortfall = (load(coarse, step, path) - deviation * total) * (1 / parts)
            for row in range(step * parts, (step + 1) * parts):
                store(fine, row, path, deviation * load(fine, row, path) + shortfall)


def coarsened(moves: Floats, parts: int) -> Floats:
    """The same paths, with each `parts` steps as one."""
    return np.asarray(moves.reshape(-1, parts, moves.shape[1]).sum(axis=1))
