"""The law of the pool's loss at one correlation, as the base amounts B(K) = E[min(loss, K)] on a lattice of strikes.

Name i has defaulted where √ρ z + √(1 - ρ) εᵢ is below its threshold. Given the market factor z, names are independent.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from solver.copula.names import Names, integral
from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.lanes import GROUP, LANES, load, store, zeros

_FAR = 5.5  # standard deviations of the market factor
_SURE = 4.5  # and of a name's own: beyond them it defaults, or does not
_LEAST_RHO = 1e-12
# The normal distribution, to 3e-8 between entries. Calling erfc would take longer than the recursion.
_TABLE_END, _TABLE_DENSITY = 7, 1024
_NORMAL = ndtr(np.arange(-_TABLE_END * _TABLE_DENSITY, _TABLE_END * _TABLE_DENSITY + 2) / _TABLE_DENSITY)
TRACE = 1e-100  # in place of 0, which would lead to subnormal numbers, and those are very slow
_LARGE_POOL_NODES, _LARGE_POOL_POINTS = 192, 1024


def by_name(names: Names, rho: float, highest: float) -> tuple[Floats, Floats]:
    """The strikes, up to `highest`; and B by (period, strike), by the recursion over names."""
    low, high = recursion_range(names, rho, highest)
    factors, weights = quadrature(low, high, node_count(names, highest))
    weights = weights * np.exp(-(factors**2) / 2)
    weights *= (ndtr(high) - ndtr(low)) / np.maximum(weights.sum(axis=1, keepdims=True), TRACE)

    own, points = math.sqrt(1 - rho), int(highest / names.unit) + 1
    law = _mixed_law(names.thresholds / own, factors * math.sqrt(rho) / own, weights, *names.moves, _NORMAL, points)
    law[:, :1] += ndtr(-high)
    # Below the range every default is of the deepest kind. Random recoveries then add up to little.
    if (deepest := round(names.amounts[:, 0].sum() / names.unit)) < points and (names.steps < 0).any():
        law[:, deepest] += ndtr(low[:, 0])
    return names.unit * np.arange(points + 1), names.unit * integral(1 - law.cumsum(axis=1))


def recursion_range(names: Names, rho: float, highest: float) -> tuple[Floats, Floats]:
    """By (period, 1): the market factors between which the sum may lie above 0 and below `highest`."""
    largest = names.amounts.max()
    return _range(names, rho, highest + 5 * math.sqrt(highest * largest) + 5 * largest)


def node_count(names: Names, highest: float) -> int:
    """Given z, the loss has less spread in a larger pool, so the nodes must be closer."""
    return GROUP * math.ceil(math.sqrt(len(names.amounts)) * (0.5 + 2 * highest / names.ceiling) / 11)


def quadrature(low: Floats, high: Floats, count: int) -> tuple[Floats, Floats]:
    """Gauss and Legendre's nodes and weights, by (period, node)."""
    nodes, weights = _legendre(count)
    return low + (high - low) * nodes, (high - low) * weights


def by_moments(names: Names, rho: float, highest: float, counts: Floats) -> tuple[Floats, Floats]:
    """As `by_name`, where each entry stands for so many names, which may be infinite."""
    given = Moments(names, rho, highest, counts)
    middles = (given.strikes[1:] + given.strikes[:-1]) / 2
    beyond, worse = np.zeros((len(given.mean), len(middles))), ndtr(given.factors[:, ::-1])
    for draw, weight in given.draws():
        for row, losses, chances in zip(beyond, given.rising_sums(draw), worse, strict=True):
            row += weight * np.interp(middles, losses, chances)
    return given.strikes, integral(beyond * np.diff(given.strikes))


class Moments:
    """Given z, the sum is taken as the square of a normal variable, with the right mean and nearly the right variance.

    Arrays are by (period, …, market factor).
    """

    def __init__(self, names: Names, rho: float, highest: float, counts: Floats) -> None:
        low, high = _range(names, rho, 1.5 * highest + 50 * (names.amounts / counts[:, None]).max())
        self.factors = low + (high - low) * np.linspace(0, 1, _LARGE_POOL_NODES)
        self.strikes = highest * np.linspace(0, 1, _LARGE_POOL_POINTS + 1) ** 2
        self.square_steps = -np.diff(names.amounts**2, append=0.0) / counts[:, None]
        passed = ndtr(distances(names, rho, self.factors))
        self.means = np.einsum("pndz,nd->pnz", passed, names.steps)
        self.mean, squares = self.means.sum(axis=1), np.einsum("pndz,nd->pz", passed, self.square_steps)
        variance = squares - np.einsum("pnz,pnz,n->pz", self.means, self.means, 1 / counts)
        self.spread = np.sqrt(np.maximum(variance, 0)) / np.maximum(2 * self.mean, 1e-100)
        self._draws = 5 if np.isfinite(counts).any() else 1

    def draws(self) -> Iterator[tuple[float, float]]:
        """Values of the normal variable, with their weights."""
        draws, weights = np.polynomial.hermite_e.hermegauss(self._draws)
        return zip(draws, weights / weights.sum(), strict=True)

    def rising_sums(self, draw: float) -> Floats:
        """From the best market factor to the worst."""
        sums = self.mean * (1 + draw * self.spread) ** 2 / (1 + self.spread**2)
        return np.maximum.accumulate(sums[:, ::-1], axis=1)


def distances(names: Names, rho: float, factors: Floats) -> Floats:
    """By (period, name, depth, market factor): the value of εᵢ below which the name passes that threshold."""
    return np.asarray((names.thresholds[..., None] - math.sqrt(rho) * factors[:, None, None]) / math.sqrt(1 - rho))


def _range(names: Names, rho: float, enough: float) -> tuple[Floats, Floats]:
    """By (period, 1): the market factors below which the mean sum is `enough`, and above which no name defaults."""
    thresholds, own = names.thresholds.reshape(len(names.chances), -1), math.sqrt(1 - rho)
    low = thresholds.min(axis=1) - own * _SURE
    if (names.steps >= 0).all():
        # It is enough that the riskiest so many each have the chance that would make it so.
        order = np.argsort(-thresholds[-1], kind="stable")
        needed = ndtri(np.minimum(enough / np.maximum(names.steps.ravel()[order].cumsum(), 1e-100), 1))
        low = np.maximum(low, (np.minimum.accumulate(thresholds[:, order], axis=1) - own * needed).max(axis=1))
    ends = np.array([low, thresholds.max(axis=1) + own * _SURE])[..., None] / math.sqrt(max(rho, _LEAST_RHO))
    return np.clip(ends[0], -_FAR, _FAR), np.clip(ends[1], -_FAR, _FAR)


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@compiled
def _mixed_law(
    thresholds: Floats, factors: Floats, weights: Floats, shifts: Ints, shares: Floats, normal: Floats, points: int
) -> Floats:
    """The chance of each point, by (period, point): Andersen, Sidenius and Basu's recursion, with factors in lanes.

    A default of each depth moves the sum by one of two `shifts`, which have those `shares` of its chance.
    """
    periods, names, depths = thresholds.shape
    mixed, law = np.zeros((periods, points)), zeros(points, factors.dtype)
    passed, chances, moves = (
        zeros(depths + 1, factors.dtype),
        zeros(2 * depths, factors.dtype),
        np.empty(2 * depths, np.int64),
    )
    for period in range(periods):
        for first in range(0, factors.shape[1], LANES):
            for point in range(points):
                for lane in range(LANES):
                    law[point, lane] = TRACE if point else weights[period, first + lane]
            top = 0
            for name in range(names):
                count, reach = 0, top
                for depth in range(depths):
                    for lane in range(LANES):
                        place = thresholds[period, name, depth] - factors[period, first + lane]
                        place = (min(max(place, -_TABLE_END), _TABLE_END) + _TABLE_END) * _TABLE_DENSITY
                        at = np.uint32(place)
                        passed[depth + 1, lane] = normal[at] + (place - at) * (normal[at + np.uint32(1)] - normal[at])
                    for side in range(2):
                        if shares[name, depth, side]:
                            chance = load(passed, depth + 1, 0) - load(passed, depth, 0)
                            store(chances, count, 0, shares[name, depth, side] * chance)
                            moves[count] = shifts[name, depth, side]
                            reach, count = max(reach, top + moves[count]), count + 1
                top, stays = min(reach, points - 1), 1 - load(passed, depths, 0)
                for point in range(top, -1, -1):
                    chance = stays * load(law, point, 0)
                    for move in range(count):
                        if point >= moves[move]:
                            chance = chance + load(chances, move, 0) * load(law, point - moves[move], 0)
                    store(law, point, 0, chance)
            for point in range(points):
                for lane in range(LANES):
                    mixed[period, point] += law[point, lane]
    return mixed
