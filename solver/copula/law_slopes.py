"""The slopes of the base amounts of `law.py` in every name's chance of default, all in one pass.

Given the market factor z, the loss is linear in one name's chance of default. So the slope is what that default adds
to the loss of the other names, averaged over the z at which the name is just at its threshold (Andersen, Sidenius and
Basu, "All your hedges in one basket", Risk, 2003).
"""

import math

import numpy as np
from scipy.special import ndtr

from solver.copula.law import TRACE, Moments, distances, node_count, quadrature, recursion_range
from solver.copula.names import Names, integral, interpolated
from solver.numerics.arrays import Floats, Ints, compiled, within_kernels
from solver.numerics.lanes import GROUP, LANES, load, store, zeros

_FURTHEST = 7.0  # standard deviations: a smaller chance would lead to subnormal numbers
_NODES_A_DEVIATION = 1.5  # so that the nodes resolve one name's density, which is narrow at a high correlation


def by_name(names: Names, rho: float, strikes: Floats) -> Floats:
    """By (period, name, strike)."""
    highest = float(strikes.max())
    low, high = recursion_range(names, rho, highest)
    resolving = GROUP * math.ceil(_NODES_A_DEVIATION * (high - low).max() / math.sqrt(1 - rho) / GROUP)
    factors, weights = quadrature(low, high, max(node_count(names, highest), resolving))
    passed = ndtr(np.clip(distances(names, rho, factors), -_FURTHEST, _FURTHEST))
    chances = np.diff(passed, axis=2, prepend=0.0).reshape(len(passed), -1, factors.shape[1])
    densities = _densities(names, rho, factors) * weights[:, None, None] + TRACE
    law = _law_slopes(chances, densities, *names.moves, int(highest / names.unit) + 1)
    return interpolated(-names.unit * integral(law.cumsum(axis=-1)), strikes / names.unit)


def by_moments(names: Names, rho: float, strikes: Floats, counts: Floats) -> Floats:
    """As `by_name`, for `law.by_moments`. A change in the sum counts at the z where the sum is below the strike."""
    given = Moments(names, rho, float(strikes.max()), counts)
    densities = _densities(names, rho, given.factors) * np.diff(given.factors[:, :2])[..., None, None]
    of_mean = np.einsum("pndz,nd->pnz", densities, names.steps)
    of_variance = np.einsum("pndz,nd->pnz", densities, given.square_steps) - 2 * given.means * of_mean / counts[:, None]
    mean, spread = np.maximum(given.mean, 1e-50)[:, None], given.spread[:, None]
    # This is the mean times the slope of the spread, which is √variance / (2 × mean).
    of_spread = of_variance / np.maximum(8 * mean * spread, 1e-50) * (spread > 0) - spread * of_mean

    slopes = np.zeros((*names.chances.shape, len(strikes)))
    for draw, weight in given.draws():
        root, scale = 1 + draw * spread, 1 + spread**2
        changes = (of_mean * root**2 / scale + of_spread * 2 * root * (draw - spread) / scale**2)[..., ::-1]
        running = integral((changes[..., 1:] + changes[..., :-1]) / 2)
        for period, sums in enumerate(given.rising_sums(draw)):
            slopes[period] += weight * interpolated(running[period], np.interp(strikes, sums, np.arange(len(sums))))
    return slopes * (strikes > 0)


def _densities(names: Names, rho: float, factors: Floats) -> Floats:
    """By (period, name, depth, z): the density of z, times the slope of the chance of passing that threshold."""
    deviation = math.sqrt(1 - rho)
    scores = (factors[:, None, None] - math.sqrt(rho) * names.thresholds[..., None]) / deviation
    return np.asarray(
        np.exp(-np.minimum(scores**2, 400) / 2) * (names.depths[:, None] / deviation / math.sqrt(2 * math.pi))
    )


@compiled
def _law_slopes(chances: Floats, densities: Floats, shifts: Ints, shares: Floats, points: int) -> Floats:
    """The slope of the chance of each point, by (period, name, point).

    Each name needs the law of all the others. Halving the pool again and again gives those laws for log₂(names) times
    the work of one: `laws` holds, for each level, the law of all that lies outside the present block. Dividing a name
    out of the whole law would be quicker, but is unstable once its chance of default passes one half.
    """
    periods, names, depths, nodes = densities.shape
    levels = 0
    while 1 << levels < names:
        levels += 1
    slopes, laws = np.zeros((periods, names, points)), zeros((levels + 1) * points, chances.dtype)
    own, others = laws[levels * points :], np.zeros(points)
    for point in range(points):
        for lane in range(LANES):
            laws[point, lane] = TRACE if point else 1.0
    for period in range(periods):
        for first in range(0, nodes, LANES):
            for name in range(names):
                for level in range(levels):
                    size, start = 1 << (levels - 1 - level), (level + 1) * points
                    if name % size == 0:
                        for point in range(points):
                            store(laws, start + point, 0, load(laws, start - points + point, 0))
                        for other in range(name ^ size, min((name ^ size) + size, names)):
                            _add_name(laws[start : start + points], chances[period], first, other, shifts, shares)
                for depth in range(depths):
                    others[:] = 0.0
                    for lane in range(LANES):
                        density = densities[period, name, depth, first + lane]
                        for point in range(points):
                            others[point] += density * own[point, lane]
                    _deepen(slopes[period, name], others, depth, shifts[name], shares[name])
    return slopes


@within_kernels
def _add_name(law: Floats, chances: Floats, first: int, name: int, shifts: Ints, shares: Floats) -> None:
    """A name has one depth or three. Amounts that lie on the lattice, as most do, take the short loops."""
    depths, last = shifts.shape[1], len(law) - 1
    deep = load(chances, name * depths, first)
    if depths == 1 and shares[name, 0, 1] == 0:
        stays, shift = 1 - deep, shifts[name, 0, 0]
        for point in range(last, shift - 1, -1):
            store(law, point, 0, stays * load(law, point, 0) + deep * load(law, point - shift, 0))
        for point in range(min(shift, last + 1)):
            store(law, point, 0, stays * load(law, point, 0))
        return
    stays = 1 - deep
    for depth in range(1, depths):
        stays = stays - load(chances, name * depths + depth, first)
    whole = last + 1  # from this point up, the short loop has done the work
    if depths == 3 and shares[name, 0, 1] + shares[name, 1, 1] + shares[name, 2, 1] == 0:
        middle, shallow = load(chances, name * depths + 1, first), load(chances, name * depths + 2, first)
        one, two, three = shifts[name, 0, 0], shifts[name, 1, 0], shifts[name, 2, 0]
        whole = min(max(one, two, three), whole)
        for point in range(last, whole - 1, -1):
            chance = stays * load(law, point, 0) + deep * load(law, point - one, 0)
            store(law, point, 0, chance + middle * load(law, point - two, 0) + shallow * load(law, point - three, 0))
    for point in range(whole - 1, -1, -1):
        chance = stays * load(law, point, 0)
        for depth in range(depths):
            for side in range(2):
                share, source = shares[name, depth, side], point - shifts[name, depth, side]
                if share and source >= 0:
                    chance = chance + share * load(chances, name * depths + depth, first) * load(law, source, 0)
        store(law, point, 0, chance)


@within_kernels
def _deepen(slopes: Floats, others: Floats, depth: int, shifts: Ints, shares: Floats) -> None:
    """Moves the law of the other names' sum to this depth of default from the next shallower, or from survival."""
    for point in range(len(slopes) if depth + 1 == len(shifts) else 0):
        slopes[point] -= others[point]
    for each in range(depth, min(depth + 2, len(shifts))):
        for side in range(2):
            shift, share = shifts[each, side], shares[each, side] * (1 if each == depth else -1)
            for point in range(len(slopes) - shift if share else 0):
                slopes[point + shift] += share * others[point]
