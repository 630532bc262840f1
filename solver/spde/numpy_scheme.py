"""The scheme in plain NumPy, as the paper writes it: the kernel's test oracle and the benchmarks' baseline."""

from typing import Literal

import numpy as np
import scipy

from solver.numerics.arrays import Floats
from solver.spde.jumps import NO_JUMPS, TIME
from solver.spde.mesh import Mesh
from solver.spde.stepper import Stepper


def march(
    stepper: Stepper,
    masses: Floats,
    moves: Floats,
    jumps: Floats = NO_JUMPS,
    *,
    solve: Literal["lapack", "thomas"] = "lapack",
    vertical: bool = False,
) -> tuple[Floats, Floats]:
    """What `stepper.solve` gives.

    `vertical` is the paper's variant that discretises space first, and so has ∂ₓ∂ₓ in the Itô term.
    """
    mesh, mu, rho, sigma = stepper.mesh, stepper.scheme.mu, stepper.scheme.rho, stepper.scheme.sigma

    def column(values: Floats) -> Floats:
        return values[:, None].astype(stepper.precision)

    cells, inverse_gaps, cut = column(mesh.cells), column(1 / mesh.gaps), column(stepper.cut)
    bands = np.array(stepper.scheme.implicit_bands(mesh, stepper.steps.lengths, stepper.thetas), stepper.precision)

    v: Floats = np.zeros((len(masses), moves.shape[1]), stepper.precision)
    v[1:-1] = masses[1:-1, None] / cells[1:-1]
    lost = np.full(moves.shape[1], masses[0])
    jump_steps = np.searchsorted(np.cumsum(stepper.steps.lengths), jumps[:, TIME])
    absorbed: list[Floats] = []
    for step, (k, theta, move) in enumerate(zip(stepper.steps.lengths, stepper.thetas, moves, strict=True)):
        drift = ((1 - theta) * mu * k + np.sqrt(rho) * move).astype(v.dtype)
        diffusion = (((1 - theta) * k - (1 - sigma) * rho * k + rho * move**2) / 2).astype(v.dtype)
        slopes = (v[1:] - v[:-1]) * inverse_gaps
        leftward = diffusion * slopes - drift / 2 * (v[1:] + v[:-1])  # the explicit flux between nodes
        if vertical:
            centred = np.zeros_like(v)
            centred[1:-1] = (v[2:] - v[:-2]) / (2 * cells[1:-1])
            leftward += rho * (move**2 - k) / 2 * ((centred[1:] + centred[:-1]) / 2 - slopes)
        right_side = cells[1:-1] * v[1:-1] + leftward[1:] - leftward[:-1]
        lower, diagonal, upper = (band[step] for band in bands)
        v[1:-1] = (_lapack if solve == "lapack" else _thomas)(lower, diagonal, upper, right_side)
        lost = lost + leftward[0] + k / 2 * ((theta - rho * sigma) * inverse_gaps[0] - theta * mu) * v[1]
        for path, _, size in jumps[jump_steps == step]:
            lost[int(path)] += _jump(mesh, v[:, int(path)], size)
        if step + 1 == stepper.steps.period_ends[len(absorbed)]:
            lost = lost + (cut * cells[: len(cut)] * v[: len(cut)]).sum(axis=0)
            v[: len(cut)] *= 1 - cut
            absorbed.append(lost)
    return np.array(absorbed), v


def _jump(mesh: Mesh, density: Floats, size: float) -> float:
    """Moves the density down, by differencing its cumulative mass at the shifted edges. Returns the mass lost."""
    edges, cells = mesh.edges, mesh.cells
    shifted = np.minimum(edges + size, edges[-1])
    cell = np.searchsorted(edges, shifted)
    depth, slope = shifted - edges[cell - 1], (density[cell + 1] - density[cell - 1]) / (2 * cells[cell])
    below = np.cumsum(density * cells)[cell - 1] + density[cell] * depth + slope / 2 * depth * (depth - cells[cell])
    density[1:-1] = np.diff(below) / mesh.cells[1:-1]
    return float(below[0])


def _lapack(lower: Floats, diagonal: Floats, upper: Floats, right_side: Floats) -> Floats:
    bands = np.array([np.roll(upper, 1), diagonal, np.roll(lower, -1)])
    return np.asarray(scipy.linalg.solve_banded((1, 1), bands, right_side, overwrite_b=True, check_finite=False))


def _thomas(lower: Floats, diagonal: Floats, upper: Floats, rows: Floats) -> Floats:
    """Elimination node by node, on all paths at once."""
    pivots = diagonal.copy()
    for j in range(1, len(rows)):
        multiplier = lower[j] / pivots[j - 1]
        pivots[j] -= multiplier * upper[j - 1]
        rows[j] -= multiplier * rows[j - 1]
    rows /= pivots[:, None]
    for j in range(len(rows) - 2, -1, -1):
        rows[j] -= upper[j] / pivots[j] * rows[j + 1]
    return rows
