"""The law of a sum over independent names, on a lattice, one name at a time (Andersen, Sidenius and Basu, 2003).

The law is cut off above the highest strike K, as all that is wanted of it is the shortfall S(K) = E[(K - sum)⁺]. The
base tranche up to K has the amount B(K) = E[min(sum, K)] = K - S(K).

Chances are by (period, name, path), and a *column* is a period and a path. Columns are in lanes, as paths are in the
scheme's kernel. A law is worked out only in its *window*, the points at which some lane has any chance to speak of.
A large pool's law is narrow, so two of the kernels take the columns in an `order` that puts like means together.
It has a row for each column, with its period and its path.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.numerics.arrays import Floats, Ints, compiled, within_kernels
from solver.numerics.lanes import LANES, any_above, filled, inlined, load, store, zeros

_TRACE = 1e-100  # in place of 0, which would lead to subnormal numbers, and those are very slow
_NEGLIGIBLE = 1e-19  # a thousand names together then lose less than rounding does

Window = tuple[int, int]
"""Its lowest point and its highest. What an array holds outside it means nothing."""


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
def base_amounts(tables: Tables, chances: Floats, order: Ints) -> Floats:
    """B by (strike, period, path)."""
    periods, names, paths = chances.shape
    bases, chance = np.zeros((len(tables.strikes), periods, paths)), zeros(names, chances.dtype)
    law, shortfalls = zeros(tables.points, chances.dtype), zeros(tables.points + 1, chances.dtype)
    base = zeros(1, chances.dtype)
    for first in range(0, len(order), LANES):
        _gather(chances, order, first, chance)
        _accumulate(law, _add(law, law, _start(law), tables.amounts, chance, 0, 0, names), shortfalls)
        mean = filled(chances, 0.0)
        for name in range(names):
            mean = mean + tables.amounts[name] * load(chance, name, 0)
        for at, strike in enumerate(tables.strikes):
            store(base, 0, 0, mean if strike == np.inf else strike - _shortfall(shortfalls, strike))
            for lane in range(LANES):
                bases[at, order[first + lane, 0], order[first + lane, 1]] = base[0, lane]
    return bases


@compiled
def effects(
    tables: Tables, chances: Floats, changes: Floats, by_period: Floats, exposures: Exposures, by_name: Floats
) -> Floats:
    """What `changes` in the names' chances do, one name at a time.

    B is linear in each chance, with the slope S(K) - S(K - amount) on the law of the other names. Those laws come from
    halving: a half of the names shares the law of the other half. That takes N log N additions, and no division.

    Adds each name's effects to `by_name` (output, name, path), and returns all names' together, summed over periods
    with each row of `by_period`.
    """
    (periods, names, paths), count = chances.shape, len(tables.strikes)
    depth = int(np.ceil(np.log2(names)))
    laws = zeros((depth + 1) * tables.points, chances.dtype).reshape(depth + 1, tables.points, LANES)
    windows, shortfalls = np.zeros((depth + 1, 2), np.int64), zeros(tables.points + 1, chances.dtype)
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
                        first, window = (name // half ^ 1) * half, (windows[rung, 0], windows[rung, 1])
                        last = min(first + half, names)
                        window = _add(laws[rung], laws[rung + 1], window, tables.amounts, chance, path, first, last)
                        windows[rung + 1, 0], windows[rung + 1, 1] = window
                _accumulate(laws[depth], (windows[depth, 0], windows[depth, 1]), shortfalls)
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
                for leg in range(2):
                    store(
                        sums[leg], at, path, load(sums[leg], at, path) + by_period[leg, period] * load(together, at, 0)
                    )
    return sums


@compiled
def effects_on_one(
    tables: Tables, chances: Floats, order: Ints, changes: Floats, payoffs: Floats, slopes: Floats
) -> Floats:
    """As `effects`, by (name, path), for one output: Σ over periods of E[payoff at the sum] + slope × E[sum].

    It is the recursion's adjoint. A name's effect pairs the law of the names before it with the payoff's mean over the
    names after it. That takes about 3N additions. Laws are kept for every √N-th name, and found again in between.
    """
    (_, names, paths), points, amounts, reach = chances.shape, tables.points, tables.amounts, 0
    for amount in amounts:
        reach = max(reach, int(amount) + 1)
    stride = int(np.sqrt(names)) + 1
    blocks = (names + stride - 1) // stride
    laws = zeros((blocks + stride) * points, chances.dtype).reshape(blocks + stride, points, LANES)
    bottoms, tops, by_name = np.zeros(names, np.int64), np.zeros(names, np.int64), np.zeros((names, paths))
    mean, chance = zeros(2 * points + 2, chances.dtype), zeros(names, chances.dtype)
    _start(laws[0])
    for start in range(0, len(order), LANES):
        _gather(chances, order, start, chance)
        for block in range(1, blocks):
            first, last = (block - 1) * stride, block * stride
            window = bottoms[first], tops[first]
            bottoms[last], tops[last] = _add(laws[block - 1], laws[block], window, amounts, chance, 0, first, last)
        for lane in range(LANES):
            for point in range(points):
                mean[point, lane] = payoffs[order[start + lane, 0], point]
        for block in range(blocks - 1, -1, -1):
            first, last = block * stride, min((block + 1) * stride, names)
            for name in range(first + 1, last):
                row, window = blocks + name - first, (bottoms[name - 1], tops[name - 1])
                before = laws[row - 1 if name > first + 1 else block]
                bottoms[name], tops[name] = _add(before, laws[row], window, amounts, chance, 0, name - 1, name)
            for name in range(last - 1, first - 1, -1):
                law, window = laws[blocks + name - first if name > first else block], (bottoms[name], tops[name])
                store(chance, name, 0, _step_back(mean, law, window, reach, amounts[name], load(chance, name, 0)))
        for lane in range(LANES):  # `chance` now holds each name's slope
            period, path = order[start + lane, 0], order[start + lane, 1]
            for name in range(names):
                slope = chance[name, lane] + slopes[period] * amounts[name]
                by_name[name, path] += slope * changes[period, name, path]
    return by_name


@inlined
def _step_back(mean: Floats, law: Floats, window: Window, reach: int, amount: float, chance: Any) -> Any:
    """Takes a name into the payoff's `mean`, and returns the payoff's slope in its chance.

    An earlier name's slope looks at both of its outcomes, however unlikely one is. That is up to `reach` points outside
    the window.
    """
    (bottom, top), whole, part, slope = window, min(int(amount), len(law)), amount % 1, filled(mean, 0.0)
    for point in range(max(bottom - reach, 0), min(top + reach + 1, len(law))):
        here, there = load(mean, point, 0), load(mean, point + whole, 0)
        if part:
            there = there + part * (load(mean, point + whole + 1, 0) - there)
        if bottom <= point <= top:
            slope = slope + load(law, point, 0) * (there - here)
        store(mean, point, 0, here + chance * (there - here))
    return slope


@within_kernels
def _gather(chances: Floats, order: Ints, first: int, lanes: Floats) -> None:
    """Fills `lanes`, by (name, lane), with the columns from `first` on."""
    for lane in range(LANES):
        period, path = order[first + lane, 0], order[first + lane, 1]
        for name in range(len(lanes)):
            lanes[name, lane] = chances[period, name, path]


@inlined
def _start(law: Floats) -> Window:
    """Makes it the law of no names."""
    store(law, 0, 0, filled(law, 1.0))
    return 0, 0


@within_kernels
def _add(
    given: Floats, law: Floats, window: Window, amounts: Floats, chances: Floats, path: int, first: int, last: int
) -> Window:
    """Makes `law` the `given` one, which it may be, with the names from `first` up to `last` added."""
    (bottom, top), end, trace = window, len(law) - 1, filled(law, _TRACE)
    if first >= last:
        for point in range(bottom, top + 1):
            store(law, point, 0, load(given, point, 0))
    for name in range(first, last):
        chance, whole, part = load(chances, name, path), int(amounts[name]), amounts[name] % 1
        stays, near, far = 1 - chance, (1 - part) * chance, part * chance
        old, old_top, top = given if name == first else law, top, min(top + whole + (part > 0), end)
        for point in range(top, bottom - 1, -1):
            here = trace + stays * load(old, point, 0) if point <= old_top else trace
            if bottom <= point - whole <= old_top:
                here = here + near * load(old, point - whole, 0)
            if part and bottom < point - whole:
                here = here + far * load(old, point - whole - 1, 0)
            store(law, point, 0, here)
        # A window that has met the law's end stays there: `_step_back` needs the points below a sum that has passed it.
        while bottom < top < end and not any_above(load(law, top, 0), _NEGLIGIBLE):
            top -= 1
        while bottom < top and not any_above(load(law, bottom, 0), _NEGLIGIBLE):
            bottom += 1
    return bottom, top


@within_kernels
def _accumulate(law: Floats, window: Window, shortfalls: Floats) -> None:
    """Fills in S at every point."""
    below = shortfall = filled(law, 0.0)
    for point in range(len(law)):
        if window[0] <= point <= window[1]:
            below = below + load(law, point, 0)
        shortfall = shortfall + below
        store(shortfalls, point + 1, 0, shortfall)


@inlined
def _shortfall(shortfalls: Floats, strike: float) -> Any:
    """S is linear between the points."""
    lower = load(shortfalls, int(strike), 0)
    return lower + strike % 1 * (load(shortfalls, int(strike) + 1, 0) - lower)
