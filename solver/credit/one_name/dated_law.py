"""One name's chance of default, when defaults are looked for only on dates.

It is a backward recursion for all horizons at once: set the chance to 1 below 0, then average it over a period's move.
The part that the diffusion takes below 0 within that period has a closed form, and the rest is a product of spectra.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from solver.credit.one_name.process import FARTHEST, Axis, Process, safe_distance, span
from solver.numerics.arrays import Floats
from solver.numerics.interpolation import interpolate

# Gregory's end weights, which make the trapezium rule sixth order.
_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])
_POINTS_PER_DEVIATION = 16
_MOST_POINTS = 2**19
_STEP = 0.02  # of the axis


@lru_cache(maxsize=4)
def chances_on_dates(process: Process, horizons: tuple[float, ...], dates: tuple[float, ...]) -> tuple[Axis, Floats]:
    """An axis, and the chances by (horizon, node) of a default that is seen at the horizon or on a date before it."""
    times, starts = np.array(horizons), np.array((0.0, *dates))
    periods = np.searchsorted(starts, times) - 1
    lengths, last_lengths = np.diff(starts), times - starts[periods]
    axis = Axis.of(process, *span(times), _STEP)
    ring = _Ring(process, axis.nodes[-1], span(times)[1], np.append(lengths, last_lengths))

    # For each horizon, the spectrum and the length of the earliest period that it has come back through.
    spectra, latest = np.array([ring.by_jumps(length) for length in last_lengths]), last_lengths.copy()
    for period in reversed(range(periods[-1])):
        length, first = lengths[period], int(np.searchsorted(periods, period + 1))
        size, move, by_jumps = ring.size(min(length, latest[first:].min())), ring.move(length), ring.by_jumps(length)
        for rows in _blocks(first, len(times), size):
            spectra[rows] = ring.above_zero(spectra[rows], latest[rows], size) * move + by_jumps
        latest[first:] = length

    size = ring.size(latest.min())
    rest = np.vstack([ring.read(spectra[rows], size, axis.nodes) for rows in _blocks(0, len(times), size)])
    return axis, rest + _by_diffusion(axis.nodes, process.mu, latest)


def _by_diffusion(x: Floats, mu: float, lengths: Floats) -> Floats:
    return np.asarray(ndtr((-x - mu * lengths[:, None]) / np.sqrt(lengths[:, None])))


def _blocks(first: int, end: int, size: int) -> list[slice]:
    """Rows in blocks, which bounds the memory."""
    rows = max(_MOST_POINTS // size, 1)
    return [slice(start, start + rows) for start in range(first, end, rows)]


class _Ring:
    """Distances on a circle, where a move is a product. Chances carry exp(-damping × x), so that none wraps round."""

    def __init__(self, process: Process, far: float, years: float, lengths: Floats) -> None:
        self._process, self._below_zero = process, safe_distance(-process.mu, 2.0 ** math.ceil(np.log2(lengths.max())))
        cut_short = far >= FARTHEST
        spare = max(0.6 * far, safe_distance(-process.mu, years)) if cut_short else 0.0
        self._around = far + spare + self._below_zero
        self._damping = (23 if cut_short else 0.1) / self._around
        # A move damps the frequencies beyond 9 over its deviation to nothing.
        band = min(math.ceil(9 / math.sqrt(lengths.min()) * self._around / (2 * math.pi)), _MOST_POINTS // 8)
        self._eta = self._damping + 2j * np.pi / self._around * np.arange(band)
        self._exponent, self._jumpless = process.exponent(self._eta), Process(process.mu).exponent(self._eta)

    def size(self, length: float) -> int:
        """The points that resolve a period's move: 2ᵏ, or three quarters of it."""
        needed = self._around * _POINTS_PER_DEVIATION / math.sqrt(length)
        power = 1 << math.ceil(math.log2(needed))
        return min(power * 3 // 4 if needed < 0.75 * power else power, _MOST_POINTS)

    def move(self, length: float) -> NDArray[Any]:
        return np.asarray(np.exp(length * self._exponent))

    def by_jumps(self, length: float) -> NDArray[Any]:
        """The spectrum of what the jumps add to the chance of ending a period below 0."""
        return np.asarray((np.exp(length * self._jumpless) - self.move(length)) / self._eta)

    def above_zero(self, spectra: NDArray[Any], lengths: Floats, size: int) -> NDArray[Any]:
        """The spectra of the whole chances, cut off below 0."""
        gap, mu = self._around / size, self._process.mu
        chances = np.fft.irfft(spectra, size) / gap
        near = gap * np.arange(min(math.ceil(safe_distance(mu, lengths.max()) / gap), size))
        distinct, which = np.unique(lengths, return_inverse=True)
        chances[:, : len(near)] += (_by_diffusion(near, mu, distinct) * np.exp(-self._damping * near))[which]
        chances[:, : len(_END_WEIGHTS)] *= _END_WEIGHTS
        chances[:, size - int(self._below_zero / gap) :] = 0
        cut, band = np.zeros_like(spectra), min(len(self._eta), size // 2)
        cut[:, :band] = np.fft.rfft(chances)[:, :band] * gap
        return cut

    def read(self, spectra: NDArray[Any], size: int, x: Floats) -> Floats:
        gap = self._around / size
        return np.asarray(interpolate(np.fft.irfft(spectra, size) / gap, x / gap) * np.exp(self._damping * x))
