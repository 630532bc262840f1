"""The SPDE along one path that the caller gives. It is then the Zakai equation of a filter that observes M."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from solver.numerics.arrays import Floats
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import DAMPED_STEPS, Stepper
from solver.spde.steps import Steps

_DEVIATIONS = 6


@dataclass(frozen=True)
class PathSolution:
    times: Floats
    nodes: Floats
    density: Floats
    """By (time, node): the density of the names that are alive, given the path so far."""
    absorbed: Floats
    """By time: the mass that has reached 0."""


def solve_path(
    times: ArrayLike,
    market: ArrayLike,
    *,
    rho: float,
    mu: float,
    x0: ArrayLike,
    weights: ArrayLike | None = None,
    absorbing: bool = True,
    intervals: int = 400,
    stretch: float = 1.0,
    theta: float = 0.5,
    sigma: float = -1.0,
    keep_every: int = 1,
) -> PathSolution:
    """Solves from point masses at `x0`, with one time step between each pair of `times`.

    `market` is the factor M at those times: a standard Brownian motion, whose start does not matter. `weights` are
    equal and add up to 1 if absent. Without `absorbing`, the domain is the whole line. The solution has the first
    time, every `keep_every`-th after it, and the last. Raises ValueError, which names the argument at fault.
    """
    times, market, x0 = (np.atleast_1d(np.asarray(values, dtype=float)) for values in (times, market, x0))
    weights = np.ones_like(x0) / x0.size if weights is None else np.atleast_1d(np.asarray(weights, dtype=float))
    rules = {
        "times should be two or more finite numbers that rise": (
            times.ndim == 1 and len(times) > 1 and np.isfinite(times).all() and (np.diff(times) > 0).all()
        ),
        "market should have a finite value for each time": market.shape == times.shape and np.isfinite(market).all(),
        "x0 should be finite, and above 0 with the absorbing boundary": (
            x0.ndim == 1 and x0.size > 0 and np.isfinite(x0).all() and (not absorbing or x0.min() > 0)
        ),
        "weights should have a finite value for each x0": weights.shape == x0.shape and np.isfinite(weights).all(),
        "rho should be in [0, 1)": 0 <= rho < 1,
        "mu, theta and sigma should be finite": math.isfinite(mu + theta + sigma),
        "intervals should be 4 or more": intervals >= 4,
        "stretch should be in (0, 1], and 1 on the whole line": stretch == 1 or (absorbing and 0 < stretch < 1),
        "keep_every should be 1 or more": keep_every >= 1,
    }
    for rule, holds in rules.items():
        if not holds:
            raise ValueError(rule)

    scheme, lengths, moves = Scheme(mu, rho, theta, sigma), np.diff(times), np.diff(market)[:, None]
    drift = mu * (times - times[0]) + math.sqrt(rho) * (market - market[0])
    margin = _DEVIATIONS * math.sqrt(times[-1] - times[0])
    near, far = x0.min() + drift.min() - margin, x0.max() + drift.max() + margin
    mesh = Mesh.stretched(far, intervals, stretch) if absorbing else Mesh.uniform(near, far, intervals)
    if (ratio := lengths.max() / mesh.gaps.min() ** 2) >= scheme.stability_bound:
        raise ValueError(
            f"theta and sigma are unstable here: k/h² is {ratio:.4g}, and the bound {scheme.stability_bound:.4g}"
        )

    masses = mesh.masses(x0, weights)
    kept = [*range(0, len(lengths), keep_every), len(lengths)]
    densities: list[Floats] = [masses / mesh.cells]
    absorbed = [0.0]
    for start, end in pairwise(kept):
        steps = Steps(lengths[start:end], np.array([end - start]))
        stepper = Stepper(scheme, mesh, steps, damped_start=start < DAMPED_STEPS and scheme.always_stable)
        lost, density = stepper.solve(masses, moves[start:end])
        absorbed.append(absorbed[-1] + absorbing * float(lost[0, 0]))
        densities.append(density[:, 0].copy())
        masses = density[:, 0] * mesh.cells
    return PathSolution(times[kept], mesh.nodes, np.array(densities), np.array(absorbed))
