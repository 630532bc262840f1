"""The law of the pool's loss at one correlation, as the base amounts B(K) = E[min(loss, K)] on a lattice of strikes.

Name i has defaulted where √ρ z + √(1 - ρ) εᵢ is below its threshold. Given the market factor z, names are independent.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from solver.copula.names import Names
from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.lanes import GROUP, LANES, load, store, zeros

_FAR = 5.5  # standard deviations of the market factor
_SURE = 4.5  # and of a name's own: beyond them it defaults, or does not
_LEAST_RHO = 1e-12
# The normal distribution, to 3e-8 between entries. Calling erfc would take longer than the recursion.
_TABLE_END, _TABLE_DENSITY = 7, 1024
_NORMAL = ndtr(np.arange(-_TABLE_END * _TABLE_DENSITY, _TABLE_END * _TABLE_DENSITY + 2) / _TABLE_DENSITY)
_TRACE = 1e-100  # in place of 0, which would lead to subnormal numbers, and those are very slow
_LARGE_POOL_NODES, _LARGE_POOL_POINTS = 192, 1024


def by_name(names: Names, rho: float, highest: float) -> tuple[Floats, Floats]:
    """The strikes, up to `highest`; and B by (period, strike), by the recursion over names."""
    amounts, count, unit = names.amounts, len(names.amounts), names.unit
    units, points = np.round(amounts / unit, 9), int(highest / unit) + 1
    wholes, parts = np.floor(units).astype(np.int64), units % 1
    # An amount between two points is split between them, so that its mean is kept.
    shifts, shares = np.stack([wholes, wholes + 1], axis=-1), np.stack([1 - parts, parts], axis=-1)

    # Given z, the loss has less spread in a larger pool, so the nodes must be closer.
    nodes, weights = _legendre(GROUP * math.ceil(math.sqrt(count) * (0.5 + 2 * highest / names.ceiling) / 11))
    largest = amounts.max()
    low, high = _range(names, rho, highest + 5 * math.sqrt(highest * largest) + 5 * largest)
    factors = low + (high - low) * nodes
    weights = weights * np.exp(-(factors**2) / 2)
    weights *= (ndtr(high) - ndtr(low)) / weights.sum(axis=1, keepdims=True)

    own = math.sqrt(1 - rho)
    law = _mixed_law(names.thresholds / own, factors * math.sqrt(rho) / own, weights, shifts, shares, _NORMAL, points)
    law[:, :1] += ndtr(-high)
    return unit * np.arange(points + 1), unit * _integral(1 - law.cumsum(axis=1))


def by_moments(names: Names, rho: float, highest: float, counts: Floats) -> tuple[Floats, Floats]:
    """As `by_name`, where each entry stands for so many names, which may be infinite.

    Given z, the loss is taken to be the square of a normal variable, with the right mean and nearly the right variance.
    """
    low, high = _range(names, rho, 1.5 * highest + 50 * (names.amounts / counts[:, None]).max())
    factors = low + (high - low) * np.linspace(0, 1, _LARGE_POOL_NODES)
    passed = ndtr((names.thresholds[..., None] - math.sqrt(rho) * factors[:, None, None]) / math.sqrt(1 - rho))
    means = np.einsum("pndz,nd->pnz", passed, names.steps)
    squares = np.einsum("pndz,nd->pz", passed, -np.diff(names.amounts**2, append=0.0) / counts[:, None])
    mean, variance = means.sum(axis=1), squares - np.einsum("pnz,pnz,n->pz", means, means, 1 / counts)
    spread = np.sqrt(np.maximum(variance, 0)) / np.maximum(2 * mean, 1e-100)

    strikes = highest * np.linspace(0, 1, _LARGE_POOL_POINTS + 1) ** 2
    middles, beyond = (strikes[1:] + strikes[:-1]) / 2, np.zeros((len(mean), _LARGE_POOL_POINTS))
    draws, weights = np.polynomial.hermite_e.hermegauss(5 if np.isfinite(counts).any() else 1)
    for draw, weight in zip(draws, weights / weights.sum(), strict=True):
        rising = np.maximum.accumulate((mean * (1 + draw * spread) ** 2 / (1 + spread**2))[:, ::-1], axis=1)
        for row, losses, chances in zip(beyond, rising, ndtr(factors[:, ::-1]), strict=True):
            row += weight * np.interp(middles, losses, chances)
    return strikes, _integral(beyond * np.diff(strikes))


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


def _integral(rises: Floats) -> Floats:
    return np.hstack([np.zeros((len(rises), 1)), rises.cumsum(axis=1)])


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights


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
                    law[point, lane] = _TRACE if point else weights[period, first + lane]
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
