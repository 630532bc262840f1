"""Smooth functions, tabulated at the positions 0, 1, 2, …, and read by the polynomial through the ten nearest."""

import math

import numpy as np

from solver.numerics.arrays import Floats, compiled, within_kernels

STENCIL = 10
_SCALES = np.array([1 / math.prod(at - other for other in range(STENCIL) if other != at) for at in range(STENCIL)])


@within_kernels
def _lagrange(position: float, count: int, weights: Floats) -> int:
    """Fills in the weights of the stencil's nodes, and returns the first of them."""
    first = min(max(int(position) + 1 - STENCIL // 2, 0), count - STENCIL)
    offset, before, after = position - first, 1.0, 1.0
    for at in range(STENCIL):
        weights[at] = before * _SCALES[at]
        before *= offset - at
    for at in range(STENCIL - 1, -1, -1):
        weights[at] *= after
        after *= offset - at
    return first


@within_kernels
def _read(values: Floats, first: int, weights: Floats) -> float:
    total = 0.0
    for at in range(STENCIL):
        total += weights[at] * values[first + at]
    return total


@compiled
def interpolate(table: Floats, positions: Floats) -> Floats:
    """By (row, position), from a table by (row, node)."""
    values, weights = np.empty((len(table), len(positions))), np.empty(STENCIL)
    for at in range(len(positions)):
        first = _lagrange(positions[at], table.shape[1], weights)
        for row in range(len(table)):
            values[row, at] = _read(table[row], first, weights)
    return values


@compiled
def scatter(amounts: Floats, positions: Floats, count: int) -> Floats:
    """The transpose: amounts by (row, position) put on the nodes, so that a sum over names is one over nodes."""
    masses, weights = np.zeros((len(amounts), count)), np.empty(STENCIL)
    for at in range(len(positions)):
        first = _lagrange(positions[at], count, weights)
        for row in range(len(amounts)):
            for node in range(STENCIL):
                masses[row, first + node] += weights[node] * amounts[row, at]
    return masses


@compiled
def crossings(logs: Floats, line: Floats, slopes: Floats, levels: Floats) -> Floats:
    """For each slope and level, where exp(logs) - slope × line falls to the level; ∓∞ if that is off the table."""
    values, last, weights, positions = np.empty(len(logs)), len(logs) - 1, np.empty(STENCIL), np.empty(len(slopes))
    for node in range(len(logs)):  # np.exp of an array is slower to compile
        values[node] = math.exp(logs[node])
    for at in range(len(slopes)):
        slope, level = slopes[at], levels[at]
        if not values[last] - slope * line[last] < level:
            positions[at] = np.inf
            continue
        if values[0] - slope * line[0] < level:
            positions[at] = -np.inf
            continue
        low, high = 0, last
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if values[middle] - slope * line[middle] < level else (middle, high)

        old, old_excess = float(low), values[low] - slope * line[low] - level
        new, excess = float(high), values[high] - slope * line[high] - level
        for _ in range(20):  # the secant method, which needs about three steps
            step = excess * (old - new) / (excess - old_excess) if excess != old_excess else 0.0
            error = abs(step * (new - old))  # about ten times what is left after this step
            old, old_excess, new = new, excess, min(max(new + step, low), high)
            if error < 1e-9:
                break
            first = _lagrange(new, last + 1, weights)
            excess = math.exp(_read(logs, first, weights)) - slope * _read(line, first, weights) - level
        positions[at] = new
    return positions
