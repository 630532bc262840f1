"""The legs as smooth functions of the parameters, from the two coarsest levels on fixed paths."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from solver.arrays import Floats
from solver.caching import cached_property

MOST_RHO = 0.95
# Even in the angle arcsin √ρ, in which prices are smooth at both ends; and closer near 0, where payoffs have kinks.
RHO_NODES = np.round(np.sin(np.array([0, 0.5, 1, 1.5, *range(2, 12)]) / 11 * np.arcsin(np.sqrt(MOST_RHO))) ** 2, 6)
VOLATILITY_NODES = np.geomspace(0.03, 1, 8)


@dataclass(frozen=True)
class Point:
    rho: float
    volatility: float | None
    """None where it is not fitted."""


@dataclass(frozen=True)
class Surface:
    """`table` is by (volatility, ρ, protection or annuity, tranche); it has one row if the volatility is not fitted."""

    volatilities: Floats | None
    table: Floats

    def along_rho(self, volatility: float | None) -> "Slice":
        return self._only_slice if volatility is None else Slice(self._across_volatilities(np.log(volatility)))

    def __call__(self, point: Point) -> Floats:
        return self.along_rho(point.volatility)(point.rho)

    @cached_property
    def _only_slice(self) -> "Slice":
        return Slice(self.table[0])

    @cached_property
    def _across_volatilities(self) -> CubicSpline:
        assert self.volatilities is not None
        return CubicSpline(np.log(self.volatilities), self.table)


class Slice:
    """The legs at one volatility."""

    def __init__(self, table: Floats) -> None:
        self._spline = CubicSpline(angle(RHO_NODES), table)

    def __call__(self, rho: Floats | float) -> Floats:
        return np.asarray(self._spline(angle(rho)))


def angle(rho: Floats | float) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(rho)))
