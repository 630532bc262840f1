"""Paths of the market: Brownian increments, Poisson points where it jumps, and likelihood weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.mlmc import arrivals
from solver.mlmc.arrivals import Arrivals
from solver.mlmc.box_muller import random_normals
from solver.mlmc.normals import REPLICATES, Words, normals, random_words
from solver.mlmc.sobol import SOBOL_DIMENSIONS, scramble, sobol_points
from solver.mlmc.tilt import Tilt
from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.caching import cached_property
from solver.numerics.lanes import LANES, filled, load, store, zeros

# A chunk is large enough to hide Python's overhead, and small enough to stay in the CPU's cache.
_MOST_CHUNK_POINTS = 63
_CHUNK_INCREMENTS = 2**20
# The early Sobol' dimensions are the best. The Poisson points' coordinates take these, and the increments the rest.
_ARRIVAL_DIMENSIONS = [1, 2, 5, 6, 11, 12]


@dataclass(frozen=True)
class Paths:
    moves: Floats
    """Increments by (step, path)."""
    weights: Floats
    arrivals: Arrivals | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, paths: slice | Ints) -> "Paths":
        moves = np.ascontiguousarray(self.moves[:, paths]) if isinstance(paths, slice) else self.moves.take(paths, 1)
        return Paths(moves, self.weights[paths], self.arrivals and self.arrivals.take(paths))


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
    pivot_rank: int = 0
    """Of the Poisson point that is drawn first; 0 for paths that have none."""
    arrival_tilt: Tilt | None = None
    stream: tuple[int, ...] = ()
    """Laws with the same seed and other streams draw independent paths."""
    is_one_sequence: bool = False
    """Whether all paths come from one Sobol' sequence. Their mean is then much nearer, but its error is unknown."""

    @property
    def independent(self) -> bool:
        return self.direction is None

    def draw(self, level: int, first: int, count: int) -> Iterator[Paths]:
        """In chunks, a level's points `first` to `first + count`."""
        steps, parts = len(self.lengths), self.refinement**level
        generator = self._generator(level, 1, first)
        keys = random_words(self._generator(level, 0), 2 * SOBOL_DIMENSIONS, REPLICATES).reshape(2, -1, REPLICATES)
        chunk = min(max(_CHUNK_INCREMENTS // (steps * parts * REPLICATES), 1), _MOST_CHUNK_POINTS)
        for start in range(0, count, chunk):
            paths = self._coarsest(generator, keys, first + start, min(chunk, count - start))
            if parts > 1:
                moves = random_normals(generator, steps * parts, len(paths))
                _bridge(paths.moves, self.lengths, moves)
                paths = Paths(moves, paths.weights, paths.arrivals)
            yield paths

    def tail(self, share: float) -> float:
        """The true chance of the given share of the paths that are drawn furthest out, by their fall or by a jump."""
        if self.tilt is None:
            return share
        return self.tilt.tail(share) + (self.arrival_tilt.tail(share) if self.arrival_tilt else 0.0)

    def _coarsest(self, generator: np.random.Generator, keys: Words, first: int, points: int) -> Paths:
        coordinates = random_normals(generator, len(self.lengths), points * REPLICATES)
        words = random_words(generator, arrivals.ROWS if self.pivot_rank else 0, points * REPLICATES)
        if not self.independent:
            dimensions = _ARRIVAL_DIMENSIONS if self.pivot_rank else []
            others = [at for at in range(SOBOL_DIMENSIONS) if at not in dimensions][: len(self.lengths)]
            every = REPLICATES if self.is_one_sequence else 1
            unscrambled = sobol_points(SOBOL_DIMENSIONS, first * every, points * every)[others + dimensions]
            scrambled = np.ascontiguousarray(scramble(unscrambled, keys)[:, ::every])
            coordinates[: len(others)], words[: len(dimensions)] = (
                normals(scrambled[: len(others)]),
                scrambled[len(others) :],
            )
        weights: Floats = np.ones(points * REPLICATES)
        if self.tilt:
            coordinates[0], weights = self.tilt.apply(coordinates[0])
        moves = coordinates * self._deviations if self.independent else _product(self._basis, coordinates)
        if not self.pivot_rank:
            return Paths(moves, weights)
        heights = normals(words[0])
        heights, ratios = self.arrival_tilt.apply(heights) if self.arrival_tilt else (heights, 1.0)
        return Paths(moves, weights * ratios, Arrivals.of(self.pivot_rank, heights, words))

    def _generator(self, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(*key, *self.stream))))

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


@compiled
def coarsened(moves: Floats, parts: int) -> Floats:
    """The same paths, with each `parts` steps as one."""
    coarse = np.zeros((len(moves) // parts, moves.shape[1]), moves.dtype)
    for step in range(len(moves)):
        total, move = coarse[step // parts], moves[step]
        for path in range(len(total)):
            total[path] += move[path]
    return coarse
