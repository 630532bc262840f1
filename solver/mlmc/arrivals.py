"""Each path's Poisson process of unit rate, every point of it with a uniform mark.

Such points, taken in order, give the jumps of any compound Poisson process from the largest down (Ferguson and Klass,
1972). So one coordinate decides whether a path jumps, and how far at most; and the same points serve every intensity.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr

from solver.arrays import Floats, Ints, compiled
from solver.mlmc.normals import Words

DRAWN_POINTS = 3
"""The points that have coordinates of their own. Later ones, which matter least, come from a seed."""
ROWS = 2 * DRAWN_POINTS + 1
_WORD = 2.0**-32


@dataclass(frozen=True)
class Arrivals:
    first: Floats
    """Each path's first point."""
    words: Words
    """By (row, path): a gap and a mark for each drawn point, then the seed. The first gap is not used."""

    @classmethod
    def of(cls, normals: Floats, words: Words) -> Self:
        """The lower a path's normal, the sooner its first point."""
        return cls(-log_ndtr(-normals.astype(float)), words)

    @classmethod
    def typical(cls, normals: Floats) -> Self:
        """With these first points, gaps of the mean length, and marks that are spread out."""
        shares = np.array([0, 0.4, np.exp(-1), 0.7, np.exp(-1), 0.15, 0])
        return cls.of(normals, np.outer(shares / _WORD, np.ones(len(normals))).astype(np.uint32))

    def take(self, paths: slice | Ints) -> "Arrivals":
        return Arrivals(self.first[paths], np.ascontiguousarray(self.words[:, paths]))

    def before(self, horizon: float) -> Floats:
        """The points below the horizon, as three rows: path, point and mark."""
        return _walk(self.first, self.words, horizon).T


@compiled
def _walk(first: Floats, words: Words, horizon: float) -> Floats:
    found, count = np.empty((len(first), 3)), 0
    for path in range(len(first)):
        point, rank, state = first[path], 0, np.uint64(words[ROWS - 1, path])
        mark = np.uint64(words[1, path])
        while point < horizon:
            if count == len(found):
                found = np.concatenate((found, np.empty_like(found)))
            found[count, 0], found[count, 1], found[count, 2] = path, point, (mark + 0.5) * _WORD
            count, rank = count + 1, rank + 1
            if rank < DRAWN_POINTS:
                gap, mark = np.uint64(words[2 * rank, path]), np.uint64(words[2 * rank + 1, path])
            else:
                state += np.uint64(0x9E3779B97F4A7C15)
                both = _mixed(state)
                gap, mark = both >> np.uint64(32), both & np.uint64(0xFFFFFFFF)
            point -= np.log((gap + 0.5) * _WORD)
    return found[:count]


@compiled
def _mixed(state: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
