"""Pseudo-random normals in loops that vectorise. NumPy's take about as long as the scheme does on a coarse mesh."""

import numpy as np

from solver.mlmc.normals import Words, random_words
from solver.numerics.arrays import Floats, Ints, compiled, within_kernels

_STREAMS = 256
_F = np.float32
_ROOT_HALF_BITS = 0x3F3504F3


def random_normals(generator: np.random.Generator, rows: int, columns: int) -> Floats:
    """In single precision, to about 1e-6."""
    strips = -(-rows * columns // (2 * _STREAMS))
    out, scaled = np.empty((strips, 2, _STREAMS), np.float32), np.empty(_STREAMS, np.float32)
    _fill(random_words(generator, 4, _STREAMS), np.empty(_STREAMS, np.uint32), scaled, scaled.view(np.int32), out)
    return out.ravel()[: rows * columns].reshape(rows, columns)


@compiled
def _fill(state: Words, words: Words, scaled: Floats, bits: Ints, out: Floats) -> None:
    """`words` and `scaled` are room to work in, and `bits` is a view of `scaled`."""
    for strip in range(len(out)):
        _advance(state[0], state[1], state[2], state[3], words)
        _radii(words, scaled, bits, out[strip, 0])
        _advance(state[0], state[1], state[2], state[3], words)
        _turn(words, out[strip, 0], out[strip, 1])


@within_kernels
def _advance(first: Words, second: Words, third: Words, fourth: Words, words: Words) -> None:
    """A step of xoshiro128++ (Blackman and Vigna, 2021) in every stream."""
    for at in range(_STREAMS):
        a, b, c, d = first[at], second[at], third[at], fourth[at]
        total = np.uint32(a + d)
        words[at] = np.uint32(np.uint32(total << 7 | total >> 25) + a)
        c, d = np.uint32(c ^ a), np.uint32(d ^ b)
        first[at], second[at] = a ^ d, b ^ c
        third[at], fourth[at] = c ^ np.uint32(b << 9), np.uint32(d << 11 | d >> 21)


@within_kernels
def _radii(words: Words, scaled: Floats, bits: Ints, radii: Floats) -> None:
    """√(-2 log u). With u = 2^e m and m near 1, log m is twice the series of artanh((m - 1)/(m + 1))."""
    for at in range(_STREAMS):
        scaled[at] = (_F(np.int32(words[at] >> 1)) + _F(0.5)) * _F(2.0**-31)
    for at in range(_STREAMS):
        exponent = np.int32(bits[at] - _ROOT_HALF_BITS) >> 23
        bits[at], radii[at] = bits[at] - (exponent << 23), _F(np.int32(exponent))
    for at in range(_STREAMS):
        s = (scaled[at] - _F(1)) / (scaled[at] + _F(1))
        series = s * (_F(1) + s * s * (_F(1 / 3) + s * s * (_F(1 / 5) + s * s * _F(1 / 7))))
        radii[at] = np.sqrt(_F(-4) * series - _F(2 * np.log(2)) * radii[at])


@within_kernels
def _turn(words: Words, first: Floats, second: Floats) -> None:
    """From radii in `first` to two normals. Taylor's series cover half a circle; a spare bit picks which."""
    for at in range(_STREAMS):
        x = _F(np.int32(words[at])) * _F(np.pi / 2**33)  # half of the angle
        xx = x * x
        sine = x * (_F(1) - xx * (_F(1 / 6) - xx * (_F(1 / 120) - xx * (_F(1 / 5040) - xx * _F(1 / 362880)))))
        cosine = _F(1) - xx * (_F(1 / 2) - xx * (_F(1 / 24) - xx * (_F(1 / 720) - xx * _F(1 / 40320))))
        radius = first[at] if words[at] & 1 else -first[at]
        first[at], second[at] = radius * (cosine * cosine - sine * sine), _F(2) * radius * sine * cosine
