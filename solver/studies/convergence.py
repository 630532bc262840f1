"""The mean-square errors of the density at maturity, level by level."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from solver.mlmc.paths import coarsened
from solver.numerics.arrays import Floats
from solver.numerics.lanes import GROUP
from solver.spde import numpy_scheme
from solver.spde.exact import whole_line_density
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import REFINEMENT
from solver.studies.setting import (
    COARSEST_STEPS,
    MU,
    PAYMENTS,
    RHO,
    X0,
    X_MAX,
    Study,
    brownian_moves,
    side_by_side,
    unwatched,
)

SCHEMES = {"explicit": (0, 0), "drift-implicit": (1, 0), "anti-implicit": (0.5, -1), "vertical": (0, 0)}
_COARSEST_WIDTH = 4 / 3
_X_MINS = {"whole line": -16 / 3, "absorbing": 0.0}


def _mesh(domain: str, level: int) -> Mesh:
    return Mesh.uniform(_X_MINS[domain], X_MAX, round((X_MAX - _X_MINS[domain]) / _COARSEST_WIDTH) << level)


def _density(name: str, domain: str, level: int, fine_moves: Floats) -> Floats:
    mesh, steps = _mesh(domain, level), COARSEST_STEPS.refined(level)
    stepper, masses = Stepper(Scheme(MU, RHO, *SCHEMES[name]), mesh, steps), mesh.masses(np.array([X0]), np.ones(1))
    moves = coarsened(fine_moves, len(fine_moves) // len(steps))
    if name == "vertical":
        return numpy_scheme.march(stepper, masses, moves, vertical=True)[1]
    return stepper.solve(masses, moves)[1]


def _densities(name: str, domain: str, levels: int, fine_moves: Floats) -> list[Floats]:
    return [_density(name, domain, level, fine_moves) for level in range(levels)]


def convergence(
    on_progress: Callable[[float], None] = unwatched, levels: int = 5, paths: int = 128, threads: int | None = None
) -> Study:
    random, reference = np.random.default_rng(0), levels + 1
    squares: dict[tuple[str, str, int, str], list[float]] = defaultdict(list)
    for first in range(0, paths, GROUP):
        moves = brownian_moves(random, reference, GROUP)
        nodes = _mesh("whole line", reference).nodes
        truths = {
            "whole line": whole_line_density(Scheme(MU, RHO), X0, PAYMENTS[-1], moves.sum(axis=0), nodes),
            "absorbing": _density("anti-implicit", "absorbing", reference, moves),
        }
        moves = coarsened(moves, REFINEMENT**2)
        cases = list(product(truths, SCHEMES))
        solved = side_by_side([partial(_densities, name, domain, levels, moves) for domain, name in cases], threads)
        for done, ((domain, name), densities) in enumerate(zip(cases, solved, strict=True), start=1):
            for level, density in enumerate(densities):
                width = _COARSEST_WIDTH / 2**level
                errors = density - truths[domain][:: 2 ** (reference - level)]
                squares[domain, name, level, "E"].extend(width * (errors**2).sum(axis=0))
                if level:
                    squares[domain, name, level, "e"].extend(
                        width * ((density[::2] - densities[level - 1]) ** 2).sum(axis=0)
                    )
            on_progress((first + GROUP * done / (len(truths) * len(SCHEMES))) / paths)

    def log_mean(*key: Any) -> float | None:
        return float(np.log2(np.mean(squares[key]))) if key in squares else None

    rows: list[dict[str, str | float | None]] = [
        {
            "domain": domain,
            "scheme": name,
            "level": level,
            "log2_E_squared": log_mean(domain, name, level, "E"),
            "log2_e_squared": log_mean(domain, name, level, "e"),
        }
        for domain, name, level in product(_X_MINS, SCHEMES, range(levels))
    ]
    description = (
        f"Mean-square L2 errors of the density at T = 5 over {paths} paths, with h = 4/3 and k = 1/4 on level 0. "
        f"E is against the Gaussian on the whole line, and against level {reference} with the boundary; e is against "
        "the level below. Order (k, h²) is a fall of 4 a level."
    )
    return Study("convergence", description, rows)
