"""Importance sampling of one normal coordinate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from solver.numerics.arrays import Floats, compiled

_KNOTS = np.linspace(-6.5, 6.5, 521)
TILT_GRID = np.linspace(-10, 10, 501)


@dataclass(frozen=True)
class Tilt:
    """A normal y becomes z = T(y), with the weight φ(z) T'(y) / φ(y).

    T is piecewise linear, so the weights are exact however roughly it was chosen.
    """

    targets: Floats

    @classmethod
    def towards(cls, density: Floats) -> "Tilt":
        """Draws z from about this density on TILT_GRID, which should be nowhere far below the normal one."""
        masses = (density[1:] + density[:-1]) / (density[1:] + density[:-1]).sum()
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
        quantiles = np.where(below < 0.5, ndtri(np.minimum(below, 0.5)), -ndtri(np.minimum(above, 0.5)))
        return cls(np.interp(_KNOTS, quantiles, TILT_GRID[1:-1]))

    def apply(self, y: Floats) -> tuple[Floats, Floats]:
        z, slopes, exponents = _along(self.targets, y.astype(float), _KNOTS[0], _KNOTS[1] - _KNOTS[0])
        return z, slopes * np.exp(exponents)

    def tail(self, share: float) -> float:
        """The true chance of the given share of the lowest draws."""
        return float(ndtr(np.interp(ndtri(share), _KNOTS, self.targets)))


@compiled
def _along(targets: Floats, y: Floats, first: float, gap: float) -> tuple[Floats, Floats, Floats]:
    z, slopes, exponents = np.empty(len(y)), np.empty(len(y)), np.empty(len(y))
    for at in range(len(y)):
        place = (y[at] - first) / gap
        piece = int(place)
        rise = targets[piece + 1] - targets[piece]
        z[at], slopes[at] = targets[piece] + rise * (place - piece), rise / gap
        exponents[at] = (y[at] * y[at] - z[at] * z[at]) / 2
    return z, slopes, exponents
