"""Paths of the market: Brownian increments, Poisson points where it jumps, and likelihood weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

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
_MOST_CHUNK_POINTS = 127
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
    """How to draw paths over a few spans of time; the steps within them are filled in by a Brownian bridge."""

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
    early_share: float = 1.0
    """The share of the time whose Poisson points are tilted. A trade may end before the path does."""

    @property
    def independent(self) -> bool:
        return self.direction is None

    def draw(self, level: int, first: int, count: int) -> Iterator[Paths]:
        """In chunks, a level's points `first` to `first + count`."""
        generator, keys = self._generator(level, 1, first), self._keys(level)
        parts = self.refinement**level
        shape, deviations = np.repeat([self._shape, np.sqrt(self.lengths)] / np.sqrt(parts), parts, axis=1).astype("f4")
        chunk = self.chunk(level)
        for start in range(0, count, chunk):
            spans = self._over_spans(generator, keys, first + start, min(chunk, count - start))
            if len(shape) > len(spans.moves):
                moves = random_normals(generator, len(shape), len(spans))
                _bridge(spans.moves, self._span_edges * parts, shape, deviations, moves)
            else:
                moves = spans.moves * (shape * deviations)[:, None]
            yield Paths(moves, spans.weights, spans.arrivals)

    def as_telling(self, points: Sequence[int]) -> Sequence[int]:
        """The points on each level that tell as much as so many plain ones."""
        return points

    def chunk(self, level: int) -> int:
        """The points that are drawn at once."""
        steps = len(self.lengths) * self.refinement**level
        return int(min(max(_CHUNK_INCREMENTS // (steps * REPLICATES), 1), _MOST_CHUNK_POINTS))

    def refined(self, paths: Paths, level: int, generator: np.random.Generator) -> Paths:
        """Paths of level 0, filled in to a finer level."""
        parts = self.refinement**level
        if parts == 1:
            return paths
        roots, moves = (
            np.sqrt(self.lengths, dtype="f4"),
            random_normals(generator, len(self.lengths) * parts, len(paths)),
        )
        shape, edges = np.full(len(moves), parts**-0.5, "f4"), np.arange(len(roots) + 1) * parts
        _bridge(paths.moves / roots[:, None], edges, shape, np.repeat(roots, parts) * shape, moves)
        return replace(paths, moves=moves)

    def tail(self, share: float) -> float:
        """The true chance of the given share of the paths that are drawn furthest out, by their fall or by a jump."""
        if self.tilt is None:
            return share
        return self.tilt.tail(share) + (self.arrival_tilt.tail(share) if self.arrival_tilt else 0.0)

    def _over_spans(self, generator: np.random.Generator, keys: Words, first: int, points: int) -> Paths:
        """Paths whose moves are the spans' coordinates."""
        spans = self._span_count
        words = random_words(generator, arrivals.ROWS if self.pivot_rank else 0, points * REPLICATES)
        if self.independent:
            coordinates = random_normals(generator, spans, points * REPLICATES)
        else:
            every = REPLICATES if self.is_one_sequence else 1
            unscrambled = sobol_points(SOBOL_DIMENSIONS, first * every, points * every)[self._dimensions]
            scrambled = np.ascontiguousarray(scramble(unscrambled, keys)[:, ::every])
            coordinates, words[: len(scrambled) - spans] = normals(scrambled[:spans]), scrambled[spans:]
        weights: Floats = np.ones(points * REPLICATES)
        if self.tilt:
            coordinates[0], weights = self.tilt.apply(coordinates[0])
        moves = coordinates if self.independent else _product(self._basis, coordinates)
        if not self.pivot_rank:
            return Paths(moves, weights)
        heights = normals(words[0])
        heights, ratios = self.arrival_tilt.apply(heights) if self.arrival_tilt else (heights, 1.0)
        jumps = Arrivals.of(self.pivot_rank, heights, words)
        if self.early_share < 1:
            more = random_words(generator, arrivals.ROWS, len(weights))
            jumps = replace(jumps, share=self.early_share, later=Arrivals.of(1, normals(more[0]), more))
        return Paths(moves, weights * ratios, jumps)

    def _generator(self, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(*key, *self.stream))))

    def _keys(self, level: int) -> Words:
        """Those that scramble a level's Sobol' points."""
        if level not in self._known_keys:
            words = random_words(self._generator(level, 0), 2 * SOBOL_DIMENSIONS, REPLICATES)
            self._known_keys[level] = words.reshape(2, -1, REPLICATES)
        return self._known_keys[level]

    @cached_property
    def _known_keys(self) -> dict[int, Words]:
        return {}

    @property
    def _arrival_dimensions(self) -> list[int]:
        return _ARRIVAL_DIMENSIONS if self.pivot_rank else []

    @cached_property
    def _dimensions(self) -> Ints:
        """Of the Sobol' points: the spans', and then the Poisson points'."""
        taken = self._arrival_dimensions
        return np.array([at for at in range(SOBOL_DIMENSIONS) if at not in taken][: self._span_count] + taken)

    @cached_property
    def _span_count(self) -> int:
        """A span is a few steps, with one Sobol' coordinate. Mixing those takes the square of their number."""
        steps = len(self.lengths)
        return steps if self.independent else min(steps, SOBOL_DIMENSIONS - len(self._arrival_dimensions))

    @cached_property
    def _span_edges(self) -> Ints:
        return np.arange(self._span_count + 1) * len(self.lengths) // self._span_count

    @cached_property
    def _along_spans(self) -> Floats:
        """How much of `direction` lies in each span."""
        assert self.direction is not None
        return np.asarray(np.sqrt(np.add.reduceat(self.direction**2, self._span_edges[:-1])))

    @cached_property
    def _shape(self) -> Floats:
        """A span's coordinate is the sum of its standardised increments times these, which follow `direction`."""
        if self.direction is None:
            return np.ones(len(self.lengths))
        return np.asarray(self.direction / np.repeat(self._along_spans, np.diff(self._span_edges)))

    @cached_property
    def _basis(self) -> Floats:
        """A random walk's principal components over the spans, reflected so that the first is `direction`."""
        odd = 2 * np.arange(self._span_count) + 1
        basis = 2 / np.sqrt(odd[-1] + 2) * np.cos(np.pi / 2 * np.outer(odd, odd) / (odd[-1] + 2))
        mirror = basis[:, 0] + self._along_spans
        basis -= np.outer(2 * mirror / (mirror**2).sum(), (mirror[:, None] * basis).sum(axis=0))
        return np.asarray(-basis, np.float32)


@compiled
def _product(matrix: Floats, columns: Floats) -> Floats:
    """`matrix @ columns` for a square matrix, with bits that do not depend on a BLAS and its threads."""
    size = len(matrix)
    out, block = np.empty_like(columns), zeros(size, columns.dtype)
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
def _bridge(coordinates: Floats, edges: Ints, shape: Floats, deviations: Floats, moves: Floats) -> None:
    """Turns the normals in `moves` into increments that give each span its coordinate."""
    for span in range(len(coordinates)):
        for path in range(0, coordinates.shape[1], LANES):
            shortfall = load(coordinates, span, path)
            for step in range(edges[span], edges[span + 1]):
                shortfall = shortfall - shape[step] * load(moves, step, path)
            for step in range(edges[span], edges[span + 1]):
                store(moves, step, path, deviations[step] * (load(moves, step, path) + shape[step] * shortfall))


@compiled
def coarsened(moves: Floats, parts: int) -> Floats:
    """The same paths, with each `parts` steps as one."""
    coarse = np.zeros((len(moves) // parts, moves.shape[1]), moves.dtype)
    for step in range(len(moves)):
        total, move = coarse[step // parts], moves[step]
        for path in range(len(total)):
            total[path] += move[path]
    return coarse
