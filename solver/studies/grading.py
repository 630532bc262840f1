"""The multilevel corrections of the paper's tranche, on the uniform and the √x mesh."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.mlmc.paths import coarsened
from solver.numerics.arrays import Floats
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import REFINEMENT
from solver.studies.setting import (
    COARSEST_STEPS,
    MU,
    RATE,
    RHO,
    X0,
    X_MAX,
    Study,
    brownian_moves,
    side_by_side,
    unwatched,
)

# Intervals on level 0, and the stretch. The paper's h₀ = 8/5 makes 10.
MESHES = {"uniform": (10, 1.0), "√x": (10, 0.5), "√x, 4 times the nodes": (40, 0.5)}
_DETACH = 0.03


def _payoff(name: str, level: int, moves: Floats) -> Floats:
    """The paper's P: the discounted loss of the 0-3% tranche, per unit of the pool."""
    intervals, stretch = MESHES[name]
    mesh = Mesh.stretched(X_MAX, intervals << level, stretch)
    stepper = Stepper(Scheme(MU, RHO), mesh, COARSEST_STEPS.refined(level))
    loss = stepper.absorbed(mesh.masses(np.array([X0]), np.ones(1)), moves)
    return Legs.of(Periods.textbook(5, 4), RateCurve.of(RATE)).protection(np.clip(loss, 0, _DETACH))


def _corrections(name: str, level: int, moves: Floats) -> Floats:
    coarse = _payoff(name, level - 1, coarsened(moves, REFINEMENT)) if level else 0
    return _payoff(name, level, moves) - coarse


def grading(
    on_progress: Callable[[float], None] = unwatched,
    paths: Sequence[int] = (65536, 65536, 16384, 4096, 1024),
    threads: int | None = None,
) -> Study:
    random = np.random.default_rng(0)
    rows: dict[str, list[dict[str, str | float | None]]] = {name: [] for name in MESHES}
    for level, count in enumerate(paths):
        moves = brownian_moves(random, level, count)
        solved = side_by_side([partial(_corrections, name, level, moves) for name in MESHES], threads)
        for name, corrections in zip(MESHES, solved, strict=True):
            variance = float(corrections.var(ddof=1))
            rows[name].append(
                {
                    "mesh": name,
                    "level": level,
                    "paths": count,
                    "mean": float(corrections.mean()),
                    "std_error": float(np.sqrt(variance / count)),
                    "variance": variance,
                }
            )
            on_progress(sum(map(len, rows.values())) / (len(MESHES) * len(paths)))
    description = (
        "The mean and the variance V_l of the correction to the paper's P, on the same paths for every mesh, "
        "with θ = 0.5, σ = -1, and 10 intervals and k = 1/4 on level 0."
    )
    return Study("grading", description, [row for name in MESHES for row in rows[name]])
