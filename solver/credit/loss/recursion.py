"""The law of a sum over independent names, on a lattice, one name at a time (Andersen, Sidenius and Basu, 2003).

The law is cut off above the highest strike K, as all that is wanted of it is the shortfall S(K) = E[(K - sum)⁺]. The
base tranche up to K has the amount B(K) = E[min(sum, K)] = K - S(K). Paths are in lanes, as in the scheme's kernel.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.numerics.arrays import Floats, Ints, compiled, within_kernels
from solver.numerics.lanes import GROUP, LANES, filled, group_zeros, inlined, load, store, zeros

_TRACE = 1e-100  # in place of 0, which would lead to subnormal numbers, and those are very slow


class Tables(NamedTuple):
    """Amounts and strikes are in units of the lattice."""

    amounts: Floats
    """An amount between two points is split between them, so that its mean is kept."""
    strikes: Floats
    """In order. One that no sum can exceed is infinite."""
    points: int


class Exposures(NamedTuple):
    """Outputs that are linear in the base amounts. Each entry adds `by_period` × B(strike) to an output."""

    outputs: Ints
    strikes: Ints
    by_period: Floats


@compiled
def base_amounts(tables: Tables, chances: Floats, by_period: Floats, by_path: Floats) -> tuple[Floats, Floats]:
    """B for `chances` by (period, name, path), in the two weighted sums of `Slices.summed`."""
    (periods, names, paths), count = chances.shape, len(tables.strikes)
    sums, curves = np.zeros((2, count, paths)), group_zeros(count * periods * len(by_path), chances.dtype)
    law, shortfalls = zeros(tables.points, chances.dtype), zeros(tables.points + 1, chances.dtype)
    for period in range(periods):
        chance = chances[period]
        for path in range(0, paths, LANES):
            _accumulate(law, _add(law, _start(law), tables.amounts, chance, path, 0, names), shortfalls)
            mean = filled(chances, 0.0)
            for name in range(names):
                mean = mean + tables.amounts[name] * load(chance, name, path)
            for at, strike in enumerate(tables.strikes):
                base = mean if strike == np.inf else strike - _shortfall(shortfalls, strike)
                _add_by_period(sums, at, path, by_period, period, base)
                if len(by_path):
                    row, place = at * periods + period, path % GROUP
                    store(curves, row, place, load(curves, row, place) + load(by_path, 0, path) * base)
    return sums, curves


@compiled
def effects(
    tables: Tables, chances: Floats, changes: Floats, by_period: Floats, exposures: Exposures, by_name: Floats
) -> Floats:
    """What `changes` in the names' chances do, one name at a time.

    B is linear in each chance, with the slope S(K) - S(K - amount) on the law of the other names. Those laws come from
    halving: a half of the names shares the law of the other half. That takes N log N additions, and no division.

    Adds each name's effects to `by_name` (output, name, path), and returns all names' together, as `base_amounts` sums
    them over periods.
    """
    (periods, names, paths), count = chances.shape, len(tables.strikes)
    depth = int(np.ceil(np.log2(names)))
    laws = zeros((depth + 1) * tables.points, chances.dtype).reshape(depth + 1, tables.points, LANES)
    tops, shortfalls = np.zeros(depth + 1, np.int64), zeros(tables.points + 1, chances.dtype)
    sums, own, together = np.zeros((2, count, paths)), zeros(count, chances.dtype), zeros(count, chances.dtype)
    _start(laws[0])
    for period in range(periods):
        chance, change = chances[period], changes[period]
        for path in range(0, paths, LANES):
            together[:] = 0
            for name, amount in enumerate(tables.amounts):
                for rung in range(depth):
                    half = 1 << (depth - 1 - rung)
                    if name % half == 0:
                        _copy(laws[rung], laws[rung + 1])
                        first = (name // half ^ 1) * half
                        last = min(first + half, names)
                        tops[rung + 1] = _add(laws[rung + 1], tops[rung], tables.amounts, chance, path, first, last)
                _accumulate(laws[depth], tops[depth], shortfalls)
                for at, strike in enumerate(tables.strikes):
                    slope = filled(chances, amount)
                    if strike < np.inf:
                        slope = _shortfall(shortfalls, strike) - _shortfall(shortfalls, max(strike - amount, 0.0))
                    store(own, at, 0, slope * load(change, name, path))
                    store(together, at, 0, load(together, at, 0) + load(own, at, 0))
                for entry, output in enumerate(exposures.outputs):
                    effect = exposures.by_period[entry, period] * load(own, exposures.strikes[entry], 0)
                    store(by_name[output], name, path, load(by_name[output], name, path) + effect)
            for at in range(count):
                _add_by_period(sums, at, path, by_period, period, load(together, at, 0))
    return sums


@compiled
def effects_on_one(tables: Tables, chances: Floats, changes: Floats, payoffs: Floats, slopes: Floats) -> Floats:
    """As `effects`, by (name, path), for one output: Σ over periods of E[payoff at the sum] + slope × E[sum].

    It is the recursion's adjoint. A name's effect pairs the law of the names before it with the payoff's mean over the
    names after it. That takes about 4N additions. Laws are kept for every √N-th name, and found again in between.
    """
    (periods, names, paths), points = chances.shape, tables.points
    stride = int(np.sqrt(names)) + 1
    blocks = (names + stride - 1) // stride
    laws = zeros((blocks + stride) * points, chances.dtype).reshape(blocks + stride, points, LANES)
    tops, mean, by_name = np.zeros(names + 1, np.int64), zeros(2 * points + 2, chances.dtype), np.zeros((names, paths))
    _start(laws[0])
    for period in range(periods):
        chance, change = chances[period], changes[period]
        for path in range(0, paths, LANES):
            for block in range(1, blocks):
                first = (block - 1) * stride
                _copy(laws[block - 1], laws[block])
                tops[first + stride] = _add(
                    laws[block], tops[first], tables.amounts, chance, path, first, first + stride
                )
            for point in range(points):
                store(mean, point, 0, filled(chances, payoffs[period, point]))
            for block in range(blocks - 1, -1, -1):
                first, last = block * stride, min((block + 1) * stride, names)
                _copy(laws[block], laws[blocks])
                for name in range(first, last - 1):
                    law = laws[blocks + name - first + 1]
                    _copy(laws[blocks + name - first], law)
                    tops[name + 1] = _add(law, tops[name], tables.amounts, chance, path, name, name + 1)
                for name in range(last - 1, first - 1, -1):
                    amount, own, law = tables.amounts[name], load(chance, name, path), laws[blocks + name - first]
                    whole, part, effect = min(int(amount), points), amount % 1, filled(chances, slopes[period] * amount)
                    for point in range(tops[name] + 1):
                        here, there = load(mean, point, 0), load(mean, point + whole, 0)
                        if part:
                            there = there + part * (load(mean, point + whole + 1, 0) - there)
                        effect = effect + load(law, point, 0) * (there - here)
                        store(mean, point, 0, here + own * (there - here))
                    store(by_name, name, path, load(by_name, name, path) + effect * load(change, name, path))
    return by_name


@within_kernels
def _start(law: Floats) -> int:
    """Makes it the law of no names. A law's `top` is its highest point that has any chance."""
    for point in range(len(law)):
        store(law, point, 0, filled(law, _TRACE if point else 1.0))
    return 0


@within_kernels
def _copy(source: Floats, copy: Floats) -> None:
    for point in range(len(source)):
        store(copy, point, 0, load(source, point, 0))


@within_kernels
def _add(law: Floats, top: int, amounts: Floats, chances: Floats, path: int, first: int, last: int) -> int:
    """Adds the names from `first` up to `last`, and returns the new top."""
    for name in range(first, last):
        chance, whole, part = load(chances, name, path), int(amounts[name]), amounts[name] % 1
        stays, near, far = 1 - chance, (1 - part) * chance, part * chance
        top = min(top + whole + (part > 0), len(law) - 1)
        if part == 0:
            for point in range(top, whole - 1, -1):
                store(law, point, 0, stays * load(law, point, 0) + near * load(law, point - whole, 0))
        else:
            for point in range(top, whole - 1, -1):
                chance_here = stays * load(law, point, 0) + near * load(law, point - whole, 0)
                if point > whole:
                    chance_here = chance_here + far * load(law, point - whole - 1, 0)
                store(law, point, 0, chance_here)
        for point in range(min(whole, top + 1)):
            store(law, point, 0, stays * load(law, point, 0))
    return top


@within_kernels
def _accumulate(law: Floats, top: int, shortfalls: Floats) -> None:
    """Fills in S at every point."""
    below = shortfall = filled(law, 0.0)
    for point in range(len(law)):
        if point <= top:
            below = below + load(law, point, 0)
        shortfall = shortfall + below
        store(shortfalls, point + 1, 0, shortfall)


@inlined
def _shortfall(shortfalls: Floats, strike: float) -> Any:
    """S is linear between the points."""
    lower = load(shortfalls, int(strike), 0)
    return lower + strike % 1 * (load(shortfalls, int(strike) + 1, 0) - lower)


@inlined
def _add_by_period(sums: Floats, row: int, path: int, by_period: Floats, period: int, lanes: Any) -> None:
    for at in range(2):
        store(sums[at], row, path, load(sums[at], row, path) + by_period[at, period] * lanes)
