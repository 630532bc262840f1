"""Each path's Poisson process of unit rate, every point of it with a uniform mark.

Such points, taken in order, give the jumps of any compound Poisson process from the largest down (Ferguson and Klass,
1972), so the same points serve every intensity. One of them, the pivot, is drawn first and from one coordinate. The
sooner it comes, the more the path jumps. As a rule it is the first point; where losses take many jumps, a later one.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr

from solver.mlmc.normals import Words
from solver.numerics.arrays import Floats, Ints, compiled, within_kernels

DRAWN_POINTS = 3
"""The points that have coordinates of their own. The others, which matter least, come from a seed."""
ROWS = 2 * DRAWN_POINTS + 1
_WORD = 2.0**-32
_REACH, _GAP = 10.5, 0.004  # of the normals at which the pivot is tabulated; its logarithm is then good to 2e-6


@dataclass(frozen=True)
class Arrivals:
    rank: int
    """The pivot's, from 1."""
    pivots: Floats
    words: Words
    """By (row, path): a gap and a mark for each drawn point, then the seed. The pivot's gap is not used."""
    share: float = 1.0
    later: "Arrivals | None" = None
    """A mark is a time. With these, its own points have marks below `share`, and these have the others."""

    @classmethod
    def of(cls, rank: int, normals: Floats, words: Words) -> Self:
        """The lower a path's normal, the sooner its pivot."""
        table, places = _log_quantiles(rank), (normals.astype(float) + _REACH) / _GAP
        below = places.astype(np.intp)
        return cls(rank, np.exp(table[below] + (places - below) * (table[below + 1] - table[below])), words)

    @classmethod
    def typical(cls, rank: int, normals: Floats) -> Self:
        """With gaps of the mean length, and marks that are spread out."""
        shares = np.array([0, 0.4, np.exp(-1), 0.7, np.exp(-1), 0.15, 0])
        return cls.of(rank, normals, np.outer(shares / _WORD, np.ones(len(normals))).astype(np.uint32))

    def take(self, paths: slice | Ints) -> "Arrivals":
        words, later = np.ascontiguousarray(self.words[:, paths]), self.later and self.later.take(paths)
        return replace(self, pivots=self.pivots[paths], words=words, later=later)

    def before(self, horizon: float) -> Floats:
        """The points below the horizon, as three rows: path, point and mark."""
        if self.later is None:
            return _walk(self.rank, self.pivots, self.words, horizon).T
        early, late = self.share, 1 - self.share
        own = _walk(self.rank, self.pivots, self.words, horizon * early) * [1, 1 / early, early]
        return np.vstack([own, self.later.before(horizon * late).T * [1, 1 / late, late] + [0, 0, early]]).T


@cache
def _log_quantiles(rank: int) -> Floats:
    """The point of that rank is gamma-distributed."""
    normals = np.arange(-_REACH, _REACH, _GAP)
    lower, upper = gammaincinv(rank, ndtr(normals[normals < 0])), gammainccinv(rank, ndtr(-normals[normals >= 0]))
    return np.asarray(np.log(np.append(lower, upper)))


@compiled
def _walk(rank: int, pivots: Floats, words: Words, horizon: float) -> Floats:
    """From the pivot down, as the points below it are uniform there; and then from the pivot up."""
    found, count = np.empty((len(pivots), 3)), 0
    for path in range(len(pivots)):
        point, visited, state = pivots[path], 1, np.uint64(words[ROWS - 1, path])
        mark = np.uint64(words[1, path])
        while point < horizon or visited < rank:
            if count == len(found):
                found = np.concatenate((found, np.empty_like(found)))
            found[count, 0], found[count, 1], found[count, 2] = path, point, (mark + 0.5) * _WORD
            count += point < horizon
            if visited < DRAWN_POINTS:
                gap, mark = np.uint64(words[2 * visited, path]), np.uint64(words[2 * visited + 1, path])
            else:
                state += np.uint64(0x9E3779B97F4A7C15)
                both = _mixed(state)
                gap, mark = both >> np.uint64(32), both & np.uint64(0xFFFFFFFF)
            length = -np.log((gap + 0.5) * _WORD)
            point = point * np.exp(-length / (rank - visited)) if visited < rank else max(point, pivots[path]) + length
            visited += 1
    return found[:count]


@within_kernels
def _mixed(state: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
