"""Standard normals from 32-bit words, pseudo-random or scrambled Sobol'."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.lanes import GROUP

Words = NDArray[np.uint32]

REPLICATES = GROUP
_STRIP = 512
_SEGMENT_BITS = 8
_FRACTION_BITS = 23 - _SEGMENT_BITS
_SMALLEST_EXPONENT = 127 - 1  # of 0.5 as a float32


def random_words(generator: np.random.Generator, rows: int, columns: int) -> Words:
    return generator.bit_generator.random_raw(rows * columns // 2).view(np.uint32).reshape(rows, columns)


def normals(words: Words) -> Floats:
    """Φ⁻¹((word + ½) / 2³²) to 1e-6, in single precision, and far faster than `ndtri`."""
    tails, entries, out = np.empty(_STRIP, np.float32), np.empty(_STRIP, np.uint64), np.empty(words.shape, np.float32)
    views = tails, tails.view(np.uint32), entries, entries.view(np.float32)  # which a kernel is slow to compile
    _look_up(words.ravel().view(np.int32), _quantile_table(), *views, out.ravel())
    return out


@cache
def _quantile_table() -> NDArray[np.uint64]:
    """Φ⁻¹ where a float32's leading bits change: pieces that shrink with the tail (Giles and Sheridan-Methven).

    Each piece's start and rise are packed in one entry, so that one load fetches both.
    """
    pieces = np.arange((32 << _SEGMENT_BITS) + 2, dtype=np.uint32) + (_SMALLEST_EXPONENT << _SEGMENT_BITS)
    quantiles = ndtri((pieces << _FRACTION_BITS).view(np.float32).astype(float) / 2.0**32)
    return np.stack([quantiles[:-1], np.diff(quantiles)], axis=1).astype(np.float32).view(np.uint64).ravel()


@compiled
def _look_up(words: Ints, table: Ints, tails: Floats, bits: Words, entries: Ints, lines: Floats, out: Floats) -> None:
    """In strips, and in three loops: only the middle one is not vectorised."""
    for start in range(0, len(words), _STRIP):
        signed, strip = words[start : start + _STRIP], out[start : start + _STRIP]
        for at in range(len(strip)):  # the upper half is the lower one mirrored
            tails[at] = np.float32(np.int32(signed[at] ^ (signed[at] >> 31))) + np.float32(0.5)
        for at in range(len(strip)):
            entries[at] = table[np.uint32((bits[at] >> _FRACTION_BITS) - (_SMALLEST_EXPONENT << _SEGMENT_BITS))]
        for at in range(len(strip)):
            share = np.float32(np.int32(bits[at] & ((1 << _FRACTION_BITS) - 1))) * np.float32(0.5**_FRACTION_BITS)
            quantile = lines[2 * at] + share * lines[2 * at + 1]
            strip[at] = -quantile if signed[at] < 0 else quantile
