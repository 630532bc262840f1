"""One name's distance to default, dX = μ dt + dW - dJ, and the distances at which its law is tabulated."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.numerics.interpolation import interpolate
from solver.schema.requests import Jump

FARTHEST = 500.0
"""Tables end here, whatever the jumps."""

_ROUGH_STEPS = 4  # the steps of an axis that make one of a rough axis

Argument = TypeVar("Argument", float, NDArray[Any])


def safe_distance(mu: float, years: float) -> float:
    """From further than this, and with no jumps, the chance of default is below 1e-16."""
    return max(-mu * years, 0.0) + 8.5 * math.sqrt(years)


def span(times: Floats) -> tuple[float, float]:
    """Round bounds on the times, so that schedules which are alike share their tables."""
    shortest = 2.0 ** math.floor(math.log2(times[0]))
    return min(shortest, 0.25), 6 * 2.0 ** max(math.ceil(math.log2(times[-1] / 6)), 0)


@dataclass(frozen=True)
class Process:
    mu: float
    jumps: tuple[Jump, ...] = ()
    is_rough: bool = False
    """Whether its tables keep about five digits in place of eight. That is enough for a search, and much quicker."""

    @property
    def intensity(self) -> float:
        return sum(kind.intensity for kind in self.jumps)

    def exponent(self, theta: Argument) -> Argument:
        """ψ(θ), where E[exp(θ (Xₜ - X₀))] = exp(t ψ(θ))."""
        total: Argument = theta * (self.mu + theta / 2)
        for kind in self.jumps:
            total = total + kind.intensity * ((1 + theta * kind.mean_size / kind.shape) ** -kind.shape - 1)
        return total

    def exponent_slope(self, theta: Argument) -> Argument:
        total: Argument = self.mu + theta
        for kind in self.jumps:
            falls = (1 + theta * kind.mean_size / kind.shape) ** -(kind.shape + 1)
            total = total - kind.intensity * kind.mean_size * falls
        return total

    def reach(self, years: float) -> float:
        """From further than this the chance of default is below 1e-12, by Doob's inequality for exp(-ηX)."""
        if not self.jumps:
            return safe_distance(self.mu, years)
        pole = min(kind.shape / kind.mean_size for kind in self.jumps)
        eta = pole / (1 + np.exp(np.arange(-5, 12, 0.25)))
        return float(((years * np.maximum(self.exponent(-eta), 0) + math.log(1e12)) / eta).min())


@dataclass(frozen=True)
class Axis:
    """The distances scale × log(1 + eˢ)² - offset, for even steps of s.

    Near 0 they are geometric, as a chance of default varies on the scale of the distance itself. Far out they are even
    in √x, as a front that drift and jumps have carried to x has a width of that order.
    """

    offset: float
    scale: float
    step: float
    far: float

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, process: Process, shortest: float, longest: float, step: float) -> Self:
        """For chances by times from `shortest` to `longest`. Neighbours near 0 are in a ratio of about 1 + step."""
        # A front's distance over its variance, and the sharpest feature beside 0.
        sharpness, offset = max(-process.mu, 0.0) + 1e-3, math.sqrt(shortest)
        offset = min(offset, 1 / (abs(process.mu) + math.sqrt(2 * process.intensity) + 1e-3))
        for kind in process.jumps:
            speed = kind.intensity * kind.mean_size
            sharpness += speed / (1 + speed * kind.mean_size / kind.shape)
            offset = min(offset, kind.mean_size)
        return cls(
            offset,
            4 / sharpness,
            step / 2 * (_ROUGH_STEPS if process.is_rough else 1),
            min(process.reach(longest), FARTHEST),
        )

    @cached_property
    def nodes(self) -> Floats:
        return self.distances(np.arange(math.ceil(self.positions(np.array([self.far]))[0]) + 1.0))

    def distances(self, positions: Floats) -> Floats:
        roots = np.logaddexp(0, self._origin + self.step * positions)
        return np.asarray(np.maximum(self.scale * roots**2 - self.offset, 0))

    def positions(self, distances: Floats) -> Floats:
        """A distance beyond the far end is taken to be there."""
        return (self._coordinates(np.clip(distances, 0, self.far)) - self._origin) / self.step

    def read(self, chances: Floats, distances: Floats) -> Floats:
        """By (time, distance), from chances by (time, node)."""
        return np.clip(interpolate(chances, self.positions(distances)), 0, 1)

    @cached_property
    def _origin(self) -> float:
        return float(self._coordinates(np.zeros(1))[0])

    def _coordinates(self, distances: Floats) -> Floats:
        return np.asarray(np.log(np.expm1(np.sqrt((distances + self.offset) / self.scale))))
