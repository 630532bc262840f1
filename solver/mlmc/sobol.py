"""Sobol' points, and their scrambling.

Samples come in points. A point has one sample from each of REPLICATES independent sequences, in adjacent columns;
the spread between the sequences' means is the statistical error.
"""

from functools import cache

import numpy as np

from solver.mlmc.normals import REPLICATES, Words
from solver.numerics.arrays import compiled, within_kernels

# Joe and Kuo's primitive polynomials and first direction numbers (SIAM J. Sci. Comput. 30, 2008), after the first
# dimension's. SciPy has them too, but takes longer to import than a price takes to compute.
_JOE_KUO = """
3 1, 7 1 3, 11 1 3 1, 13 1 1 1, 19 1 1 3 3, 25 1 3 5 13, 37 1 1 5 5 17, 41 1 1 5 5 5, 47 1 1 7 11 19, 55 1 1 5 1 1,
59 1 1 1 3 11, 61 1 3 5 5 31, 67 1 3 3 9 7 49, 91 1 1 1 15 21 21, 97 1 3 1 13 27 49, 103 1 1 1 15 7 5,
109 1 3 1 15 13 25, 115 1 1 5 5 19 61, 131 1 3 7 11 23 15 103, 137 1 3 7 13 13 15 69, 143 1 1 3 13 7 35 63,
145 1 3 5 9 1 25 53, 157 1 3 1 13 9 35 107, 167 1 3 1 5 27 61 31, 171 1 1 5 11 19 41 61, 185 1 3 5 3 3 13 69,
191 1 1 7 13 1 19 1, 193 1 3 7 5 13 19 59, 203 1 1 3 9 25 29 41, 211 1 3 5 13 23 1 55, 213 1 3 7 3 13 59 17
"""
SOBOL_DIMENSIONS = 32  # more gain nothing on level 0
_BITS = 32


def sobol_points(dimensions: int, first: int, count: int) -> Words:
    """Unscrambled points by (dimension, point). Each is the XOR of the direction numbers of its index's bits."""
    return _points(_direction_numbers()[:dimensions], first, count)


@cache
def _direction_numbers() -> Words:
    """By (dimension, bit), from each polynomial's recurrence."""
    rows = [[1] * _BITS]
    for entry in _JOE_KUO.split(","):
        polynomial, *numbers = map(int, entry.split())
        degree = len(numbers)
        while len(numbers) < _BITS:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(following)
        rows.append(numbers)
    return np.asarray(np.array(rows) << np.arange(_BITS)[::-1], np.uint32)


@compiled
def _points(directions: Words, first: int, count: int) -> Words:
    points = np.zeros((len(directions), count), np.uint32)
    for point in range(count):
        for bit in range(_BITS):
            if (first + point) >> bit & 1:
                for dimension in range(len(directions)):
                    points[dimension, point] ^= directions[dimension, bit]
    return points


@compiled
def scramble(points: Words, keys: Words) -> Words:
    """Owen's nested scrambling under each replicate's keys, by hashing (Burley 2020). By (dimension, path).

    In the bit-reversed word, sums and products with even numbers let each bit change only the less significant
    digits.
    """
    words = np.empty((len(points), points.shape[1] * REPLICATES), np.uint32)
    for dimension in range(points.shape[0]):
        offsets, factors = keys[0, dimension], keys[1, dimension]
        for point in range(points.shape[1]):
            digits = _reversed(points[dimension, point])
            out = words[dimension, point * REPLICATES : (point + 1) * REPLICATES]
            for replicate in range(REPLICATES):
                word = np.uint32(digits + offsets[replicate])
                word = np.uint32(word ^ word * np.uint32(0x6C50B47C))
                word = np.uint32(word * (factors[replicate] | np.uint32(1)))
                word = np.uint32(word ^ word * np.uint32(0xB82F1E52))
                word = np.uint32(word ^ word * np.uint32(0xC7AFE638))
                out[replicate] = _reversed(np.uint32(word ^ word * np.uint32(0x8D22F6E6)))
    return words


@within_kernels
def _reversed(word: np.uint32) -> np.uint32:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        word = np.uint32((word >> shift) & mask | (word & mask) << shift)
    return word
