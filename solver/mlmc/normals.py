"""Standard normals from 32-bit words, pseudo-random or scrambled Sobol'.

Samples come in points. A point has one sample from each of REPLICATES independent sequences, in adjacent columns;
the spread between the sequences' means is the statistical error.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

from solver.arrays import Floats, compiled
from solver.lanes import LANES

Words = NDArray[np.uint32]

REPLICATES = LANES
SOBOL_DIMENSIONS = 32
_STRIP = 512
_SEGMENT_BITS = 8
_FRACTION_BITS = 23 - _SEGMENT_BITS
_SMALLEST_EXPONENT = 127 - 1  # of 0.5 as a float32


def random_words(generator: np.random.Generator, rows: int, columns: int) -> Words:
    return generator.bit_generator.random_raw(rows * columns // 2).view(np.uint32).reshape(rows, columns)


def sobol_points(dimensions: int, first: int, count: int) -> Words:
    """Unscrambled points by (dimension, point). Each is the XOR of the direction numbers of its index's bits."""
    indices, points = np.arange(first, first + count), np.zeros((dimensions, count), np.uint32)
    for bit in range((first + count - 1).bit_length()):
        points ^= _direction_numbers(bit)[:dimensions, None] * (indices >> bit & 1).astype(np.uint32)
    return points


@cache
def _direction_numbers(bit: int) -> Words:
    """SciPy has them as the points whose Gray code is this one bit. It takes too long to skip to every batch."""
    point = qmc.Sobol(SOBOL_DIMENSIONS, scramble=False).fast_forward(2 ** (bit + 1) - 1).random(1)[0]
    return np.asarray(point * 2.0**32, np.uint32)


@compiled
def scramble(points: Words, keys: Words, words: Words) -> None:
    """Owen's nested scrambling under each replicate's keys, by hashing (Burley 2020).

    In the bit-reversed word, sums and products with even numbers let each bit change only the less significant
    digits. SciPy's own scrambling takes longer to set up than a small job takes to run.
    """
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


@compiled
def _reversed(word: np.uint32) -> np.uint32:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        word = np.uint32((word >> shift) & mask | (word & mask) << shift)
    return word


def normals(words: Words) -> Floats:
    """Φ⁻¹((word + ½) / 2³²) to 1e-6, in single precision, and far faster than `ndtri`."""
    return _look_up(words.ravel(), _quantile_table()).reshape(words.shape)


@cache
def _quantile_table() -> NDArray[np.uint64]:
    """Φ⁻¹ where a float32's leading bits change: pieces that shrink with the tail (Giles and Sheridan-Methven).

    Each piece's start and rise are packed in one entry, so that one load fetches both.
    """
    pieces = np.arange((32 << _SEGMENT_BITS) + 2, dtype=np.uint32) + (_SMALLEST_EXPONENT << _SEGMENT_BITS)
    quantiles = ndtri((pieces << _FRACTION_BITS).view(np.float32).astype(float) / 2.0**32)
    return np.stack([quantiles[:-1], np.diff(quantiles)], axis=1).astype(np.float32).view(np.uint64).ravel()


@compiled
def _look_up(words: Words, table: NDArray[np.uint64]) -> Floats:
    """In strips, and in three loops: only the middle one is not vectorised."""
    out = np.empty(len(words), np.float32)
    tails, entries = np.empty(_STRIP, np.float32), np.empty(_STRIP, np.uint64)
    bits, lines = tails.view(np.uint32), entries.view(np.float32)
    for start in range(0, len(words), _STRIP):
        signed, strip = words[start : start + _STRIP].view(np.int32), out[start : start + _STRIP]
        for at in range(len(strip)):  # the upper half is the lower one mirrored
            tails[at] = np.float32(np.int32(signed[at] ^ (signed[at] >> 31))) + np.float32(0.5)
        for at in range(len(strip)):
            entries[at] = table[np.uint32((bits[at] >> _FRACTION_BITS) - (_SMALLEST_EXPONENT << _SEGMENT_BITS))]
        for at in range(len(strip)):
            share = np.float32(np.int32(bits[at] & ((1 << _FRACTION_BITS) - 1))) * np.float32(0.5**_FRACTION_BITS)
            quantile = lines[2 * at] + share * lines[2 * at + 1]
            strip[at] = -quantile if signed[at] < 0 else quantile
    return out
