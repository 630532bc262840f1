"""The scheme's inner loops, compiled, with a block of paths in each vector register.

Arrays over nodes include both ends. Arrays over paths have a column a path, in multiples of LANES.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.numerics.arrays import Floats, Ints, compiled, within_kernels
from solver.numerics.lanes import LANES, filled, inlined, less_product, load, prefetch, store, zeros
from solver.spde.jumps import PATH, SIZE, TIME, shift, shift_back

# Added to every right side. Without it the density's tails become subnormal numbers, which are very slow.
_TRACE = 1e-24
# A block's moves lie a page or more apart, where the processor does not foresee them. Waiting can take most of a step.
_STEPS_AHEAD = 4


class Tables(NamedTuple):
    """All that the loops need and that does not depend on the path."""

    inverse_gaps: Floats
    cells: Floats
    edges: Floats
    """Between the cells."""
    cut: Floats
    """The share of each of the first nodes' mass that is removed at a period's end."""
    factors: Floats
    """For each kind of step and node: the multiplier, 1/pivot, and the upper band over this pivot and the next."""
    kinds: Ints
    """Each step's row in `factors`."""
    lengths: Floats
    ends: Floats
    """The time at each step's end."""
    period_ends: Ints
    mu: float
    rho: float


@compiled
def factorise(lower: Floats, diagonal: Floats, upper: Floats) -> Floats:
    """Thomas factors. The first node's multiplier couples it to the boundary: it gives the flux there."""
    kinds, unknowns = diagonal.shape
    factors = np.zeros((kinds, unknowns + 2, 4))
    for kind in range(kinds):
        inverse_pivot, scaled_upper = 1.0, 0.0
        for j in range(unknowns):
            multiplier = lower[kind, j] * inverse_pivot
            inverse_pivot = 1 / (diagonal[kind, j] - lower[kind, j] * scaled_upper)
            scaled_upper = upper[kind, j] * inverse_pivot
            factors[kind, j + 1, 0] = multiplier
            factors[kind, j + 1, 1] = inverse_pivot
            factors[kind, j + 1, 2] = scaled_upper
            factors[kind, j, 3] = upper[kind, j - 1] * inverse_pivot if j else 0.0
    return factors


@compiled
def march(
    tables: Tables, density: Floats, moves: Floats, jumps: Floats, outflows: Floats, absorbed: Floats, final: Floats
) -> None:
    """Fills `absorbed` (period, path) with the mass lost at the near end; and `final` (node, path), if it has rows.

    `outflows` is, for each kind of step, the implicit side's flux through the near end for a unit change at node 1.
    """
    last = len(density) - 1
    v, work = zeros(last + 1, moves.dtype), zeros(last + 1, moves.dtype)
    zero, jumped, room, jump = filled(moves, 0.0), zeros(1, moves.dtype), np.empty((2, last + 1)), 0
    for path in range(0, moves.shape[1], LANES):
        block_end = _end_of_block(jumps, jump, path)
        for j in range(1, last):
            store(v, j, 0, filled(moves, density[j]))
        step = 0
        for period, period_end in enumerate(tables.period_ends):
            lost = zero
            while step < period_end:
                # Up to the end of the period, or of the step in which one of these paths next jumps.
                stop = min(_steps_until(tables.ends, jumps[jump, TIME]), period_end) if jump < block_end else period_end
                lost = _advance(tables, v, work, moves, path, step, stop, outflows, lost)
                step = stop
                while jump < block_end and jumps[jump, TIME] <= tables.ends[step - 1]:
                    lane = int(jumps[jump, PATH]) - path
                    jumped[0, lane] += shift(v, lane, tables.edges, jumps[jump, SIZE], room)
                    jump += 1

            lost = lost + load(jumped, 0, 0)
            store(jumped, 0, 0, zero)
            for j in range(1, len(tables.cut)):
                lost = lost + tables.cut[j] * tables.cells[j] * load(v, j, 0)
                store(v, j, 0, (1 - tables.cut[j]) * load(v, j, 0))
            store(absorbed, period, path, lost)
        for j in range(len(final)):
            store(final, j, path, load(v, j, 0))
        jump = block_end


@inlined
def _advance(
    tables: Tables,
    v: Floats,
    work: Floats,
    moves: Floats,
    path: int,
    first: int,
    stop: int,
    outflows: Floats,
    lost: Any,
) -> Any:
    """The scheme's steps from `first` up to `stop`, on one block of paths. Returns `lost` and the mass they lose."""
    last, inverse_gaps, factors = len(v) - 1, tables.inverse_gaps, tables.factors
    zero = filled(moves, 0.0)
    for step in range(first, stop):
        kind, k, move = tables.kinds[step], tables.lengths[step], load(moves, step, path)
        prefetch(moves, step + _STEPS_AHEAD, path)
        drift = -0.5 * np.sqrt(tables.rho) * move - 0.5 * tables.mu * k
        spread = 0.5 * tables.rho * move * move + 0.5 * (1 - tables.rho) * k

        # Up the mesh: the right side, eliminated as it is formed.
        left, here = zero, load(v, 1, 0)
        slope = inverse_gaps[0] * here
        lost = lost + drift * here + spread * slope
        eliminated = zero
        for j in range(1, last):
            right = load(v, j + 1, 0)
            next_slope = inverse_gaps[j] * (right - here)
            source = drift * (right - left) + _TRACE + spread * (next_slope - slope)
            eliminated = less_product(source, factors[kind, j, 0], eliminated)
            store(work, j, 0, eliminated)
            left, here, slope = here, right, next_slope

        # Down the mesh: the change, added as it is found. It is carried times the pivot, which saves an operation.
        change = zero
        for j in range(last - 1, 0, -1):
            change = less_product(load(work, j, 0), factors[kind, j, 3], change)
            store(v, j, 0, load(v, j, 0) + factors[kind, j, 1] * change)
        lost = lost + outflows[kind] * factors[kind, 1, 1] * change
    return lost


@within_kernels
def _steps_until(ends: Floats, time: float) -> int:
    """The number of steps up to the end of the one that holds this time."""
    too_few, enough = 0, len(ends) + 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (middle, enough) if ends[middle - 1] < time else (too_few, middle)
    return enough


@within_kernels
def _end_of_block(jumps: Floats, jump: int, path: int) -> int:
    """From `jump` on, the first that is not on the block of paths that starts at `path`."""
    while jump < len(jumps) and jumps[jump, PATH] < path + LANES:
        jump += 1
    return jump


@compiled
def running_totals(start: float, amounts: Floats) -> Floats:
    """`start + np.cumsum(amounts, axis=0)` in double precision, in one pass along the rows."""
    totals = np.empty(amounts.shape)
    for path in range(amounts.shape[1]):
        totals[0, path] = amounts[0, path] + start
    for period in range(1, len(amounts)):
        before, amount, total = totals[period - 1], amounts[period], totals[period]
        for path in range(len(total)):
            total[path] = before[path] + amount[path]
    return totals


@compiled
def march_back(tables: Tables, worths: Floats, moves: Floats, jumps: Floats, gradient: Floats) -> None:
    """The adjoint of `march`, given the tables of the transposed matrix.

    `worths` (period, path) is the worth of unit mass absorbed in each period, and may stop short of the last.
    Fills `gradient` (node, path) with the worth of unit initial density at each node.
    """
    last = len(gradient) - 1
    inverse_gaps, factors = tables.inverse_gaps, tables.factors
    dual, work = zeros(last + 1, moves.dtype), zeros(last + 1, moves.dtype)
    zero, room, block_end = filled(moves, 0.0), np.empty((2, last + 1)), 0
    for path in range(0, moves.shape[1], LANES):
        block_start, block_end = block_end, _end_of_block(jumps, block_end, path)
        jump = block_end - 1
        while jump >= block_start and jumps[jump, TIME] > tables.ends[tables.period_ends[len(worths) - 1] - 1]:
            jump -= 1
        for j in range(last + 1):
            store(dual, j, 0, zero)
        for period in range(len(worths) - 1, -1, -1):
            worth = load(worths, period, path)
            for j in range(1, len(tables.cut)):
                store(dual, j, 0, (1 - tables.cut[j]) * load(dual, j, 0) + tables.cut[j] * tables.cells[j] * worth)
            start = tables.period_ends[period - 1] if period else 0
            for step in range(tables.period_ends[period] - 1, start - 1, -1):
                while jump >= block_start and (step == 0 or jumps[jump, TIME] > tables.ends[step - 1]):
                    own = int(jumps[jump, PATH])
                    shift_back(dual, own - path, tables.edges, jumps[jump, SIZE], worths[period, own], room)
                    jump -= 1

                kind, k, move = tables.kinds[step], tables.lengths[step], load(moves, step, path)
                prefetch(moves, step - _STEPS_AHEAD, path)
                drift = -0.5 * np.sqrt(tables.rho) * move - 0.5 * tables.mu * k
                spread = 0.5 * tables.rho * move * move + 0.5 * (1 - tables.rho) * k

                # The worth of absorbed mass enters as the boundary value of the transposed solve.
                eliminated = worth
                for j in range(1, last):
                    eliminated = less_product(load(dual, j, 0) + _TRACE, factors[kind, j, 0], eliminated)
                    store(work, j, 0, eliminated)

                right, here = zero, factors[kind, last - 1, 1] * eliminated
                slope = inverse_gaps[last - 1] * (right - here)
                for j in range(last - 1, 0, -1):
                    left = less_product(factors[kind, j - 1, 1] * load(work, j - 1, 0), factors[kind, j - 1, 2], here)
                    if j == 1:
                        left = worth
                    next_slope = inverse_gaps[j - 1] * (here - left)
                    store(dual, j, 0, load(dual, j, 0) + drift * (left - right) + spread * (slope - next_slope))
                    right, here, slope = here, left, next_slope
        for j in range(last + 1):
            store(gradient, j, path, load(dual, j, 0))


@compiled
def march_back_from_each(tables: Tables, ones: Floats, moves: Floats, jumps: Floats, chances: Floats) -> None:
    """Fills `chances` (period, node, path) with the share of each node's mass that is absorbed by that period's end."""
    for period in range(len(chances)):
        chance = chances[period]
        march_back(tables, ones[: period + 1], moves, jumps, chance)
        for path in range(0, moves.shape[1], LANES):
            store(chance, 0, path, load(ones, 0, path))
            for j in range(1, len(chance)):
                store(chance, j, path, 1 / tables.cells[j] * load(chance, j, path))
