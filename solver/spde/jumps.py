"""Common jumps in the scheme: at the end of the step that a jump falls in, the density moves down by its size.

The new mass of a cell is the difference of the cumulative mass F at its two edges, each moved up by the size. Within a
cell the density is taken to be linear, with the slope between its neighbours. At a depth d into cell c, of width m,

    F = F(lower edge) + v_c d + ½ slope × d (d - m).

A flat density would do for large jumps, but would smear each small one by a cell's width.
"""

import numpy as np

from solver.numerics.arrays import Floats, within_kernels
from solver.numerics.lanes import LANES

PATH, TIME, SIZE = range(3)
"""The columns of a list of jumps. Its rows are in order of time within each block of LANES paths."""

NO_JUMPS: Floats = np.empty((0, 3))


def listed(paths: Floats, times: Floats, sizes: Floats) -> Floats:
    """The jumps of any number of paths, as the kernel takes them."""
    order = np.argsort(paths // LANES * 2 * times.max(initial=0) + times, kind="stable")
    return np.stack([paths, times, sizes], axis=1, dtype=float)[order]


@within_kernels
def shift(values: Floats, lane: int, edges: Floats, fall: float, work: Floats) -> float:
    """Moves one path's density down by `fall`, and returns the mass that leaves at the near end."""
    last = len(edges) - 1
    totals, old = work[0], work[1]
    totals[0] = old[0] = old[last + 1] = 0.0
    for j in range(1, last + 1):
        old[j] = values[j, lane]
        totals[j] = totals[j - 1] + old[j] * (edges[j] - edges[j - 1])
    cell, lost, before = 1, 0.0, 0.0
    for j in range(last + 1):
        cell, depth, bend = _place(edges, cell, edges[j] + fall)
        below = totals[cell - 1] + old[cell] * depth + bend * (old[cell + 1] - old[cell - 1])
        if j:
            values[j, lane] = (below - before) / (edges[j] - edges[j - 1])
        else:
            lost = below
        before = below
    return lost


@within_kernels
def shift_back(duals: Floats, lane: int, edges: Floats, fall: float, worth: float, work: Floats) -> None:
    """The adjoint of `shift`, where unit mass that leaves has the given `worth`."""
    last = len(edges) - 1
    totals, old = work[0], work[1]
    for j in range(len(totals)):
        totals[j] = old[j] = 0.0
    cell, under = 1, worth
    for j in range(last + 1):
        over = duals[j + 1, lane] / (edges[j + 1] - edges[j]) if j < last else 0.0
        cell, depth, bend = _place(edges, cell, edges[j] + fall)
        below, under = under - over, over
        totals[cell - 1] += below
        old[cell] += below * depth
        old[cell + 1] += below * bend
        old[cell - 1] -= below * bend
    above = 0.0
    for j in range(last, 0, -1):
        above += totals[j]
        duals[j, lane] = old[j] + above * (edges[j] - edges[j - 1])


@within_kernels
def _place(edges: Floats, cell: int, x: float) -> tuple[int, float, float]:
    """The cell of x, from `cell` up; its depth d there; and the factor on the rise between the cell's neighbours."""
    while cell < len(edges) - 1 and edges[cell] < x:
        cell += 1
    width = edges[cell] - edges[cell - 1]
    depth = min(x - edges[cell - 1], width)
    return cell, depth, depth * (depth - width) / (4 * width)
